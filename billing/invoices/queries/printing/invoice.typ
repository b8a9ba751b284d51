// Everything printed arrives as JSON strings (see content.py), so nobody's text is ever read as markup.
#let doc = json(bytes(sys.inputs.data))

#let brand = rgb(doc.color)
// A pale brand color is darkened where it has to be read.
#let accent = {
  let (lightness, chroma, hue, _) = oklch(brand).components()
  if lightness > 60% { rgb(oklch(50%, chroma, hue)) } else { brand }
}
#let wash = brand.lighten(92%)
#let muted = luma(90)
#let rule = 0.4pt + luma(205)
#let caption(body) = text(size: 8pt, weight: "bold", tracking: 0.6pt, fill: accent, upper(body))

#set document(title: doc.title + " " + doc.number, author: doc.provider.name)
#set text(font: "Libertinus Serif", size: 10pt, fill: luma(20), lang: "en", ligatures: false, number-width: "tabular")
#set par(leading: 0.5em)
#set page(
  paper: "us-letter",
  margin: (x: 0.75in, top: 0.8in, bottom: 0.85in),
  background: place(top, rect(width: 100%, height: 9pt, fill: brand)),
  footer: context {
    set text(size: 8.5pt, fill: muted)
    grid(
      columns: (1fr, auto),
      column-gutter: 2em,
      doc.provider.name + " · " + doc.title + " " + doc.number,
      [Page #counter(page).display() of #if doc.place.page_count == none { counter(page).final().first() } else { doc.place.page_count }],
    )
  },
)
#counter(page).update(doc.place.pages_before + 1)
#show heading: it => block(above: 1.7em, below: 0.6em, sticky: true, text(size: 12pt, fill: accent, it.body))

// A very long word may break anywhere, rather than run off the page.
#show regex("\S{26,}"): word => word.text.clusters().chunks(6).map(part => box(part.join())).join()

// A line breaks between clauses, and inside one only if it must.
#let cite-clauses(clauses) = clauses.replace("; ", ";\n").split("\n").map(box).join(" ")

#let notice(body) = block(width: 100%, above: 0.8em, below: 0.8em, inset: (left: 9pt, y: 4pt), stroke: (left: 2pt + brand), body)

// Two columns of words, then figures. The headings repeat on every page.
#let figures(headings, widths, ..cells) = {
  set text(size: 9.5pt)
  table(
    columns: widths + (auto,) * (headings.len() - 2),
    align: (column, _) => if column < 2 { left } else { right },
    inset: (column, _) => (left: if column < 2 { 5pt } else { 10pt }, right: 5pt, y: 3.8pt),
    stroke: (_, _) => (bottom: rule),
    table.header(..headings.map(name => table.cell(
      stroke: (bottom: 0.8pt + accent),
      align: bottom,
      text(size: 8.5pt, weight: "bold", fill: muted, name),
    ))),
    ..cells,
  )
}

#let opening = [
  #grid(
    columns: (1fr, auto),
    column-gutter: 2em,
    [
      #text(size: 17pt, weight: "bold", fill: accent, doc.provider.name)
      #block(above: 0.8em, text(fill: muted, doc.provider.details))
    ],
    align(right)[
      #text(size: 21pt, doc.title)
      #block(above: 0.8em, text(size: 12pt, weight: "bold", doc.number))
      #block(above: 0.6em, text(fill: muted)[Energy and generator imbalance service])
    ],
  )

  #v(1.2em)
  #grid(
    columns: (1fr, 2.9in),
    column-gutter: 2.5em,
    row-gutter: 1.8em,
    [
      #caption(doc.addressee)
      #block(above: 0.7em, below: 0.6em, text(size: 11.5pt, weight: "bold", doc.customer.name))
      #doc.customer.details
    ],
    grid(
      columns: (auto, 1fr),
      column-gutter: 1em,
      row-gutter: 0.6em,
      align: (left, right),
      ..doc.facts.map(((name, value)) => (text(fill: muted, name), value)).flatten(),
    ),
    [
      #caption[Summary]
      #block(above: 0.4em, table(
        columns: (1fr, auto),
        align: (left, right),
        inset: (x: 0pt, y: 4pt),
        stroke: (_, _) => (bottom: rule),
        ..doc.summary.flatten(),
        table.hline(stroke: 0.8pt + accent),
        ..([Total], doc.total).map(body => table.cell(stroke: (bottom: none), strong(body))),
        ..doc.deductions.flatten(),
        ..if doc.deductions.len() > 0 {
          (table.hline(stroke: 0.8pt + accent), ..(doc.total_label, doc.left).map(body => table.cell(stroke: (bottom: none), strong(body))))
        },
      ))
    ],
    block(width: 100%, fill: wash, radius: 3pt, inset: 11pt)[
      #caption(doc.total_label)
      #block(above: 0.8em, below: 0.9em, text(size: 21pt, weight: "bold", doc.headline))
      #doc.terms
      #if doc.remittance != "" [
        #block(above: 1.1em, below: 0.6em, caption[Remit to])
        #doc.remittance
      ]
    ],
  )

  #for body in doc.notices { notice(body) }
  #if doc.estimates != "" { notice[*Estimates.* #doc.estimates] }
]
#if doc.place.opens { opening }

#for section in doc.sections {
  let span = section.headings.len() - 1
  heading[#section.title #h(1fr) #text(size: 9pt, weight: "regular", fill: muted, section.run)]
  figures(
    section.headings,
    (4fr, 3fr),
    ..for group in section.groups {
      // As a header, a resource's name is never left alone at the foot of a page, and repeats on the next.
      if group.title != "" {
        let tariff = if group.tariff != "" { text(fill: muted, "  ·  " + group.tariff) }
        (table.header(level: 2, table.cell(colspan: span + 1, fill: wash, strong(group.title) + tariff)),)
      }
      for (description, clause, ..numbers) in group.rows {
        (description, text(size: 8.5pt, fill: muted, cite-clauses(clause)), ..numbers).map(table.cell.with(breakable: false))
      }
      if group.total != "" {
        (table.cell(colspan: span, align: right, text(fill: muted)[Subtotal]), strong(group.total))
      }
    },
    ..if section.total != "" {
      (table.footer(
        repeat: false,
        table.cell(colspan: span, align: right, stroke: (top: 0.8pt + accent, bottom: none), strong[Total]),
        table.cell(stroke: (top: 0.8pt + accent, bottom: none), strong(section.total)),
      ),)
    },
  )
}
#if doc.is_empty and doc.place.opens { block(above: 2em)[There were no charges or credits in this month.] }

#for accounts in doc.accounts {
  heading[Energy accounts (MWh)]
  figures(accounts.headings, (2fr, 1fr), ..accounts.rows.flatten())
}

#if doc.place.closes { block(above: 1.2em, text(size: 8.5pt, fill: muted, doc.key)) }
