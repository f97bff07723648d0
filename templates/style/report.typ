// The PDF's pages, in APA style. typst.lua calls the functions below.

#set document(title: $title-text$$if(author-text)$, author: $author-text$$endif$)
#set page(
  paper: "$papersize$",
  margin: 1in,
  numbering: "1",
  number-align: top + right,
)
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", region: "us", hyphenate: false)
#set par(leading: 0.72em, spacing: 0.72em, first-line-indent: (amount: 0.4in, all: true))
#set list(indent: 0.2in, spacing: 0.72em)
#set enum(indent: 0.2in, spacing: 0.72em)
#show list: set par(first-line-indent: 0pt)
#show enum: set par(first-line-indent: 0pt)
#show heading: set text(size: 11pt)
#show heading: set block(above: 1.5em, below: 0.85em)
#show heading.where(level: 1): set align(center)
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 1): set block(above: 1.8em, below: 1em)
#show heading.where(level: 3): set text(style: "italic")

#let horizontalrule = line(length: 100%, stroke: 0.5pt)
#let continued(body) = par(first-line-indent: 0pt, body)
#let csl-entry(body) = block(breakable: false, par(first-line-indent: 0pt, hanging-indent: 0.4in, body))

#let byline(body) = block(width: 100%, below: 1.8em, {
  set par(first-line-indent: 0pt)
  align(center, body)
})

#let warnings(body) = block(width: 100%, above: 1em, below: 1.2em, inset: 0.8em, stroke: 0.6pt, {
  set par(first-line-indent: 0pt)
  set list(indent: 0pt)
  body
})

// Shrinks what is larger than the room, and leaves the rest alone.
#let fitted(body, height: 7.2in) = layout(room => {
  let size = measure(body)
  let ratio = calc.min(room.width / size.width, height / size.height)
  if ratio < 1 { scale(ratio * 100%, reflow: true, box(width: size.width, body)) } else { body }
})

#let numbered(formula, number) = block(above: 1.1em, below: 1.1em, breakable: false, grid(
  columns: (0.35in, 1fr, 0.35in),
  align: (left, center + horizon, right + horizon),
  [], fitted(formula), if number != none [(#number)],
))

#let caption(anchor, label, title) = block(sticky: true, below: 0.8em, {
  [#strong(label)#anchor]
  linebreak()
  emph(title)
})

#let note(body) = {
  set text(size: 9.5pt)
  set par(first-line-indent: 0pt, leading: 0.55em, spacing: 0.55em)
  align(left, body)
}

// `room` is what the page has left below the last mark.
#let mark = place[#metadata(none)<room-mark>]
#let last-mark() = {
  let marks = query(selector(<room-mark>).before(here()))
  if marks == () { (page: 0, y: 1in) } else { marks.last().location().position() }
}
#let room() = page.height - 1in - last-mark().y

// No exhibit floats in among the references.
#let references(body) = {
  place.flush()
  body
}

// An exhibit stays whole unless it is long. If the page has no room left for it, the text goes on and it
// opens the next page.
#let exhibit(breakable: false, body) = {
  mark
  context {
    let height = measure(body, width: page.width - 2in).height
    let placed = block.with(width: 100%, above: 1.6em, below: 1.6em)
    if breakable and height > 6.5in {
      // Earlier exhibits that still wait for room would otherwise land in the middle of this one.
      place.flush()
      placed(body)
    } else {
      let whole = placed(breakable: false, body)
      // In an earlier pass it may have floated to the top of this very page, and so taken its own room.
      let (own, needed) = (here(), height + 1.5em.to-absolute())
      let above = query(<floated>).any(it => it.value == own and it.location().page() == last-mark().page)
      if above or needed <= room() { whole } else {
        place(top + left, float: true, clearance: 1.6em, [#metadata(own)<floated>#whole])
      }
    }
  }
}

#let apa-figure(anchor, label, title, remark, path, alt) = exhibit(breakable: false, {
  caption(anchor, label, title)
  align(center, fitted(image(path, alt: alt)))
  if remark != none { block(above: 0.7em, note(remark)) }
})

// A row is an array of cells, or (heading: ...) if it names a block.
#let apa-table(anchor, label, title, remark, size, breakable, columns, header, ..rows) = {
  let rows = rows.pos()
  let n = columns.len()
  let has-blocks = rows.any(row => type(row) == dictionary)
  let cell(i, body) = {
    let column = columns.at(i)
    // The letter of a footnote hangs beside its number, and does not push it out of line.
    show super: letter => if column.align == left { letter } else { box(width: 0pt, align(left, box(width: 2em, h(0.08em) + letter))) }
    if column.align == right {
      // Right-aligned among themselves, and centered under their header.
      table.cell(align: center, box(width: column.longest + 0.4em, align(right, body)))
    } else if i == 0 and has-blocks {
      pad(left: 1em, body)
    } else { body }
  }
  let block-heading(body) = {
    let cell = table.cell(colspan: n + 1, align: left, inset: (top: 0.65em), body)
    // From Typst 0.14 on, a block's name stays with its rows and is repeated on the next page.
    if sys.version >= version(0, 14) { table.header(level: 2, cell) } else { cell }
  }
  exhibit(breakable: breakable, {
    caption(anchor, label, title)
    set text(size: size)
    set par(first-line-indent: 0pt, leading: 0.45em)
    set table.cell(breakable: false)
    // A last column of no width holds a cell that ties the note to the last row, so it is never alone.
    let tie(rows) = table.cell(rowspan: rows, inset: 0pt, [])
    let head(body) = table.cell(align: bottom, inset: (y: 0.5em), stroke: (top: 0.7pt, bottom: 0.4pt), body)
    table(
      columns: (..columns.map(column => column.share * 1fr), 0pt),
      align: (..columns.map(column => if column.align == left { left } else { center }), left),
      inset: (x: 0.3em, y: 0.36em),
      stroke: none,
      table.header(..header.map(head), tie(1)),
      ..for (number, row) in rows.enumerate(start: 1) {
        if type(row) == dictionary { (block-heading(row.heading),) } else {
          (..row.enumerate().map(((i, body)) => cell(i, body)), tie(if number == rows.len() { 2 } else { 1 }))
        }
      },
      table.cell(colspan: n, inset: (x: 0pt, top: 0.2em, bottom: 0pt), {
        block(below: 0.7em, line(length: 100%, stroke: 0.7pt))
        note(remark)
      }),
    )
  })
}

#align(center, block(below: 1.2em, text(size: 15pt, weight: "bold")[$title$]))

$body$
