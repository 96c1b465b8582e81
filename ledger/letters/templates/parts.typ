// What the letters are put together from.

#import "letterhead.typ": accent, grey, margin

#let opening(data) = {
  text(size: 13pt, weight: "bold", data.title)
  grid(
    columns: (42mm, 1fr), row-gutter: 0.55em,
    ..data.facts.map(((label, value)) => (text(fill: grey, label), value)).flatten(),
  )
  v(1mm)
  par(data.greeting)
  par(data.introduction)
}

#let row(line) = {
  let weight = if line.style in ("strong", "total") { "bold" } else { "regular" }
  let fill = if line.style == "part" { grey } else { black }
  let indent = if line.style == "part" { 4mm } else { 0mm }
  (
    pad(left: indent, text(fill: fill, weight: if line.style == "total" { "bold" } else { "regular" }, line.text)),
    text(fill: fill, weight: weight, line.amount),
  )
}

#let tables(data) = for each in data.tables {
  block(breakable: each.lines.len() > 12, above: 3.5mm, below: 3.5mm, table(
    columns: (1fr, 32mm), align: (left, right), inset: (x: 0mm, y: 1.3mm),
    stroke: (_, y) => if y == 0 { (bottom: 0.7pt + accent) },
    table.header(text(weight: "bold", fill: accent, each.heading), text(fill: grey, each.unit)),
    ..each.lines.map(row).flatten(),
  ))
}

#let closing(data) = block(breakable: false, above: 5mm, {
  for note in data.notes { par(note) }
  par(data.closing + linebreak() + data.sender.first())
})

#let blanks(data) = grid(
  columns: (1fr, 1fr), column-gutter: 12mm,
  ..data.blanks.map(label => pad(top: 24mm, block(
    width: 100%, stroke: (top: 0.5pt), inset: (top: 1.5mm), text(size: 9pt, fill: grey, label),
  ))),
)

// At the foot of the last page, to its edges.
#let bill(data) = if data.bill != "" {
  v(1fr)
  block(height: 106mm - margin.bottom, width: 100%, above: 2mm, breakable: false,
    place(top + left, dx: -margin.left, box(width: 210mm, height: 106mm,
      image(bytes(data.bill), format: "svg", width: 210mm))))
}
