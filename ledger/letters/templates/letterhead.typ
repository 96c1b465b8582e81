// The paper that every letter is on. Change the logo, the colours and the window here.
// `data` is one letter. All its texts are strings, in the reader's language.

#let accent = rgb("#1f4e5f")
#let grey = luma(85)
#let margin = (left: 25mm, right: 20mm, top: 20mm, bottom: 20mm)
// From the sheet's top left corner. This suits a Swiss C5 envelope with the window on the right.
#let window = (x: 120mm, y: 52mm, width: 70mm, height: 30mm)

// A very long text is set smaller, so that it stays within its place.
#let fitted(width, height, body) = context {
  let sized(size) = block(width: width, text(size: size, body))
  let fits(size) = measure(sized(size)).height <= height
  let size = if fits(10pt) { 10pt } else if fits(8pt) { 8pt } else { 6pt }
  block(height: height, clip: true, outset: 1mm, sized(size))
}

#let letterhead(data, body) = {
  set page(paper: "a4", margin: margin)
  set text(font: ("Liberation Sans", "Arial", "Helvetica", "Arimo"), size: 10pt, lang: data.language)
  set par(spacing: 1.1em)
  block(height: 68mm, width: 100%, below: 0mm, {
    // A logo: place(right, image("logo.svg", height: 14mm))
    text(size: 15pt, weight: "bold", fill: accent, data.sender.first())
    linebreak()
    text(size: 9pt, fill: grey, data.sender.slice(1).join("  ·  "))
    place(top, dx: window.x - margin.left, dy: window.y - margin.top,
      fitted(window.width, window.height, data.address.map(text).join(linebreak())))
    place(bottom, dx: window.x - margin.left, data.dateline)
  })
  v(8mm)
  body
}
