// Everything printed arrives as JSON strings (see printing.py), so nobody's text is ever read as markup.
#let doc = json(bytes(sys.inputs.data))
#let brand = rgb(doc.color)
#let accent = if oklch(brand).components().first() > 60% { brand.darken(50%) } else { brand }
#let muted = luma(90)
#let label(words) = block(below: 0.8em, text(8pt, accent, weight: "bold", tracking: 0.6pt, upper(words)))

#set document(title: "Statement for " + doc.customer, author: doc.provider)
#set text(10pt, luma(20), font: "Libertinus Serif", lang: "en", ligatures: false, number-width: "tabular")
#set par(leading: 0.5em, spacing: 0.8em)
#set page(
  "us-letter",
  margin: (x: 0.75in, y: 0.8in),
  background: place(top, rect(width: 100%, height: 9pt, fill: brand)),
  footer: context text(8.5pt, muted)[Statement · #doc.period #h(1fr) Page #counter(page).display() of #if doc.place.page_count == none { counter(page).final().first() } else { doc.place.page_count }],
)
#counter(page).update(doc.place.pages_before + 1)
#show regex("\S{22,}"): word => word.text.clusters().chunks(6).map(part => box(part.join())).join()

#let ledger((title, headings, rows, total)) = {
  block(above: 2em, below: 0.6em, sticky: true, text(12pt, accent, weight: "bold", title))
  set text(9.5pt)
  table(
    columns: (1in, 3fr, 1.5fr, auto, auto),
    align: (left, left, left, right, right),
    inset: (x: 5pt, y: 4pt),
    stroke: (_, row) => (bottom: if row == 0 { 0.8pt + accent } else { 0.4pt + luma(205) }),
    table.header(..headings.map(name => text(8.5pt, muted, weight: "bold", name))),
    ..rows.flatten().map(table.cell.with(breakable: false)),
    ..if total != "" {
      (
        table.cell(colspan: 4, align: right, stroke: (top: 0.8pt + accent, bottom: none), strong[Balance]),
        table.cell(stroke: (top: 0.8pt + accent, bottom: none), strong(total)),
      )
    },
  )
}

#let opening = grid(
  columns: (1fr, 2.9in),
  gutter: 2.5em,
  [#par(text(17pt, accent, weight: "bold", doc.provider)) #text(muted, doc.provider_details)],
  align(right)[#par(text(21pt)[Statement]) #doc.period],
  [#label[Account of] #par(text(11.5pt, weight: "bold", doc.customer)) #doc.customer_details],
  block(width: 100%, fill: brand.lighten(92%), radius: 3pt, inset: 11pt, {
    label(doc.balance_label)
    par(text(21pt, weight: "bold", doc.balance))
    if doc.of_which != "" { par(doc.of_which) }
    if doc.remittance != "" { v(0.4em) + label[Remit to] + doc.remittance }
  }),
)

#if doc.place.opens { opening }
#for each in doc.ledgers { ledger(each) }

#if doc.place.closes {
  block(above: 1.2em, text(8.5pt, muted)[A positive amount is owed by you, and a negative one to you. This is not an invoice.])
}
