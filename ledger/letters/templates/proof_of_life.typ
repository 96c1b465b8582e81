// The request for a proof of life.

#import "letterhead.typ": letterhead
#import "parts.typ": *

#let letter(data) = letterhead(data, {
  opening(data)
  closing(data)
  blanks(data)
})
