#let sheet = json(bytes(sys.inputs.sheet))
#let (ink, accent, grey, hairline) = (rgb("#111827"), rgb("#14507a"), rgb("#5b6470"), 0.4pt + rgb("#d5d9df"))

#set document(title: sheet.title)
#set text(font: "DejaVu Sans", size: 7.5pt, fill: ink)
#set page(paper: "a4", margin: (x: 15mm, top: 14mm, bottom: 22mm), footer: context {
  set text(size: 5.8pt, fill: grey)
  grid(columns: (1fr, auto), column-gutter: 6mm, sheet.origin, counter(page).display("1 / 1", both: true))
})

#let panel(each) = block(breakable: false, width: 100%, {
  let count = each.rows.first().len()
  text(size: 9pt, weight: "bold", fill: accent, each.title)
  v(-0.7em)
  table(
    columns: range(count).map(place => if each.is_wide and place > 0 or not each.is_wide and place == each.text_columns - 1 { 1fr } else { auto }),
    align: (place, _) => if place < each.text_columns and place < count - 1 { left } else { right },
    stroke: (_, row) => (top: if row == 0 { 0.8pt + accent } else { hairline }, bottom: hairline),
    inset: (place, _) => (y: 2.8pt, left: if place == 0 { 0pt } else { 9pt }, right: 0pt),
    ..each.header.map(name => text(fill: grey, name)),
    ..each.rows.flatten(),
  )
})

#text(size: 17pt, weight: "bold", fill: accent, sheet.title)
#v(-1.2em)
#text(size: 9pt, fill: grey, sheet.subtitle)

#if sheet.description != "" { par(sheet.description) }

#image(bytes(sheet.chart), format: "svg", width: 100%, alt: "The index levels over time")

#if sheet.caveats.len() > 0 { v(-0.8em); par(text(size: 6.5pt, sheet.caveats.join(" "))) }

#let panels = sheet.panels.filter(each => each.rows.len() > 0)
#for each in panels.filter(each => each.is_wide) { panel(each) }

// Each panel goes into the column that is shorter so far, so that both end at about the same height.
#let (sides, heights) = (((), ()), (0, 0))
#for each in panels.filter(each => not each.is_wide) {
  let side = if heights.at(0) <= heights.at(1) { 0 } else { 1 }
  sides.at(side).push(panel(each))
  heights.at(side) += each.rows.len() + calc.min(each.header.len(), 1) + 2
}
#grid(columns: (1fr, 1fr), column-gutter: 8mm, ..sides.map(side => side.join()))

#set text(size: 6.5pt, fill: grey)
#sheet.notes.join(" ")
