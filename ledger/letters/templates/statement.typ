// The yearly statement.

#import "letterhead.typ": letterhead
#import "parts.typ": *

#let letter(data) = letterhead(data, {
  opening(data)
  tables(data)
  closing(data)
})
