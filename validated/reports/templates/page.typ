#let report = json(bytes(sys.inputs.document))
#let tones = (good: rgb("17663a"), bad: rgb("b3261e"), caution: rgb("8a5a00"), plain: rgb("1b2430"))
#let (blue, grey, rule) = (rgb("1f4e79"), rgb("505a66"), 0.4pt + rgb("c8ced6"))

#let created = if report.created == "" { auto } else {
  let (year, month, day, hour, minute, second, ..) = report.created.split(regex("[^0-9]")).map(int)
  datetime(year: year, month: month, day: day, hour: hour, minute: minute, second: second)
}
#set document(title: report.title, date: created)
#set text(size: 10pt, fill: tones.plain, hyphenate: false)
#set page(paper: "a4", margin: (x: 1.8cm, top: 1.8cm, bottom: 2cm), footer: context text(8pt, fill: grey, grid(
  columns: (1fr, auto), gutter: 1em, report.footer, [Page #counter(page).display("1 of 1", both: true)],
)))
#show heading.where(level: 1): set text(12.5pt, fill: blue)
#show heading.where(level: 2): set text(11pt)
#show link: set text(fill: blue)

// A long name in a narrow column may break after an underscore, or anywhere if it is longer still.
#let unbroken = regex("\\S{18,}")
#let wrapped(words) = words.replace(unbroken, long => {
  if long.text.contains("_") { long.text.replace("_", "_\u{200b}") }
  else if long.text.len() > 24 { long.text.clusters().join("\u{200b}") } else { long.text }
})
#let anchored(body, anchor) = if anchor == none { body } else [#body#label(anchor)]
#let cell(it) = {
  let body = text(fill: tones.at(it.tone), ..if it.tone != "plain" { (weight: "bold") }, wrapped(it.text))
  if it.link == none { body } else { link(label(it.link), wrapped(it.text)) }
  if it.detail != "" { linebreak() + text(7pt, fill: grey, wrapped(it.detail)) }
}

#text(19pt, weight: "bold", report.title) \
#text(fill: grey, report.subtitle)

#for it in report.blocks {
  if it.kind == "heading" {
    if it.new_page { pagebreak(weak: true) }
    anchored(heading(level: it.level, it.text), it.anchor)
  } else if it.kind == "paragraph" {
    if it.small { block(above: 1.1em, below: 0.9em, sticky: it.sticky, text(8pt, fill: grey, it.text)) } else { block(sticky: it.sticky, it.text) }
  } else if it.kind == "bullets" {
    list(..it.items)
  } else if it.kind == "banner" {
    block(width: 100%, inset: 9pt, fill: rgb("f4f6f9"), stroke: (left: 4pt + tones.at(it.tone)))[
      #text(14pt, weight: "bold", fill: tones.at(it.tone), it.text) \ #it.detail
    ]
  } else if it.kind == "table" {
    set text(if it.prose { 10pt } else { 8.5pt })
    show table.cell.where(x: 0): body => if it.prose { strong(body) } else { body }
    set table.cell(breakable: false)
    let head = it.head.map(name => table.cell(fill: rgb("eef2f6"), strong(name)))
    block(breakable: it.rows.len() > 8 or it.prose, table(
      columns: it.widths.map(width => width * 1fr), inset: (x: 4pt, y: if it.prose { 6pt } else { 3.5pt }), stroke: (x, y) => (bottom: rule),
      align: (x, y) => if x in it.numeric { right } else { left },
      ..if head == () { () } else { (table.header(..head),) }, ..it.rows.flatten().map(cell),
    ))
  } else if it.kind == "equation" {
    show math.equation: set block(spacing: 0.7em)
    show math.equation: set align(left)
    show math.equation: set text(9pt)
    anchored(block(breakable: false, spacing: 0.9em, width: 100%, stroke: (left: 2pt + rgb("d8dde3")), inset: (left: 7pt, y: 2pt))[
      #text(8.5pt, fill: grey, it.caption)
      #math.equation(block: true, eval(it.math, mode: "math"))
    ], it.anchor)
  } else if it.kind == "figures" {
    for pair in it.pictures.chunks(2) {
      block(breakable: false, grid(
        columns: (1fr, 1fr), column-gutter: 1.2em, row-gutter: 0.5em, align: (x, y) => if y == 0 { bottom } else { top },
        ..pair.map(each => image(bytes(each.svg), format: "svg", width: 100%, alt: each.caption)), ..([],) * (2 - pair.len()),
        ..pair.map(each => text(8.5pt, fill: grey, each.caption)),
      ))
    }
  } else if it.kind == "signatures" {
    block(breakable: false, table(
      columns: (1fr, 1.3fr, 1.5fr, 0.8fr), rows: (auto, 0.9cm), align: bottom, stroke: (x, y) => (bottom: 0.5pt),
      [*Role*], [*Name*], [*Signature*], [*Date*], ..it.roles.map(role => (role, [], [], [])).flatten(),
    ))
  }
}
