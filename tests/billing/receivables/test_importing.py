import io
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.receivables.actions.importing import OpeningsFile, PaymentsFile
from billing.receivables.actions.importing.files import import_entries
from billing.receivables.actions.late_interest import charge_late_interest
from billing.receivables.actions.reversing import reverse_entry
from billing.receivables.models import OpeningReceivable, Payment
from customers.errors import Refused
from customers.platform.sheets.blocks import Sheet
from customers.platform.sheets.xlsx_files import write_xlsx
from tests.billing.receivables.steps import balance, bill, left, pay
from tests.factories import make_customer

PAYMENTS = "customer,date,amount,invoice,reference"
OPENINGS = "customer,invoice,date,due_date,amount"


def read(actor, *lines, kind=PaymentsFile, **options):
    return kind(actor, "\n".join(lines).encode(), "bank.csv", **options)


def load(actor, *lines, **options):
    return len(import_entries(actor, read(actor, *lines, **options)))


def test_a_file_imported_twice_or_overlapping_another_pays_once(analyst, alder):
    rows = [f"ALDER,2025-08-0{day},10.00,,ACH {day}" for day in (1, 2, 3)]
    assert [load(analyst, PAYMENTS, *part) for part in (rows[:2], rows[:2], rows[:0:-1])] == [2, 0, 1]
    assert balance(alder) == -3000


def test_two_like_rows_are_two_payments_but_only_once(analyst, alder):
    assert [load(analyst, PAYMENTS, *["ALDER,2025-08-01,10,,"] * count) for count in (2, 2, 1, 3)] == [2, 0, 0, 1]


def test_two_previews_of_one_file_import_it_once(analyst, alder):
    files = [read(analyst, PAYMENTS, "ALDER,2025-08-01,10,,1") for _ in range(2)]
    assert [len(import_entries(analyst, file)) for file in files] == [1, 0]


def test_a_payment_that_was_typed_or_reversed_is_not_imported_again(analyst, alder):
    pay(analyst, alder, 1000)
    reverse_entry(analyst, pay(analyst, alder, 2000, reference="0042"), reason="Returned")
    assert load(analyst, PAYMENTS, "ALDER,2025-08-10,10,,ACH 7", "ALDER,2025-08-10,20,,42") == 0


def test_near_repeats_are_new_but_flagged(analyst, alder):
    pay(analyst, alder, 1000, reference="A")
    file = read(analyst, PAYMENTS, "ALDER,2025-08-11,10,,A", "ALDER,2025-08-10,10,,B", "ALDER,2025-08-10,11,,C")
    assert [bool(row.remark) for row in file.new_rows] == [True, True, False]


def test_equal_payments_of_different_invoices_in_different_files_both_count(analyst, alder):
    invoices = [bill(analyst, alder, 1000), bill(analyst, alder, 1000)]
    assert [load(analyst, PAYMENTS, f",2025-08-01,10,{invoice},") for invoice in invoices[::-1]] == [1, 1]
    assert left(*invoices) == [0, 0]


def test_a_banks_own_spelling_and_a_workbook_are_read(analyst, alder):
    lines = [
        "Customer Code,Payment Date,Amount,Check Number",
        'ALDER,8/14/2025,"$1,200.50",7',
        "ALDER,8/1/2025,(5.00),8",
    ]
    assert load(analyst, *lines) == 2
    book = io.BytesIO()
    row = ["ALDER", date(2025, 8, 14), Decimal("1200.5"), None, 7]
    write_xlsx(book, [Sheet("Bank", PAYMENTS.split(","), [row])])
    assert import_entries(analyst, PaymentsFile(analyst, book.getvalue(), "bank.xlsx")) == []
    assert balance(alder) == -119_550


def test_a_date_that_reads_two_ways_needs_its_order(analyst, alder):
    with pytest.raises(Refused, match="Line 2: '03-04-2025' could be March 4, 2025 or April 3, 2025"):
        read(analyst, PAYMENTS, "ALDER,03-04-2025,1,,")
    assert read(analyst, PAYMENTS, "ALDER,03-04-2025,1,,", dates="dmy").rows[0].entry.entry_date == date(2025, 4, 3)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("OAK,2025-08-01,1,,", "No customer has the code 'OAK'"),
        (",2025-08-01,1,,", "customer is blank"),
        ("ALDER,,1,,", "date is blank"),
        ("ALDER,2099-08-01,1,,", "future"),
        ("ALDER,2025-08-01,,,", "amount is blank"),
        ("ALDER,2025-08-01,0,,", "zero"),
        ("ALDER,2025-08-01,ten,,", "not a number"),
        ("ALDER,2025-08-01,1.0051,,", "fraction of a cent"),
        ("ALDER,2025-08-01,99999999999999999,,", "limited"),
        ("ALDER,2025-08-01,1,INV-9,", "No invoice"),
        ("BIRCH,2025-08-01,1,INV-000001,", "another customer"),
    ],
)
def test_one_bad_row_names_its_line_and_stops_the_whole_file(analyst, alder, birch, row, words):
    bill(analyst, alder, 1000)
    with pytest.raises(Refused, match=f"Line 3: .*{words}"):
        load(analyst, PAYMENTS, "ALDER,2025-08-02,5.00,,", row)
    assert not Payment.objects.exists()


def test_a_missing_column_or_an_empty_file_is_named(analyst):
    for lines, words in [(["customer,date", "ALDER,2025-08-01"], "'amount' column"), ([PAYMENTS], "no rows")]:
        with pytest.raises(Refused, match=words):
            read(analyst, *lines)


def test_opening_receivables_come_in_once_take_payments_and_bear_interest(analyst, alder, rates):
    lines = [OPENINGS, "ALDER,OLD-1,2025-07-26,,100000", "ALDER,OLD-2,2025-07-01,2025-07-21,-5"]
    assert [load(analyst, *lines, kind=OpeningsFile) for _ in range(2)] == [2, 0]
    load(analyst, PAYMENTS, ",2025-10-20,100000,OLD-1,")
    assert balance(alder) == -500
    # On $99,995.00, since the $5.00 credit stood before it fell due.
    assert charge_late_interest(analyst, OpeningReceivable.objects.get(reference="OLD-1")).total_cents == 135_998


def test_a_wrong_opening_receivable_is_reversed_and_imported_again(analyst, alder):
    load(analyst, OPENINGS, "ALDER,OLD-1,2025-07-26,,10", kind=OpeningsFile)
    right = "ALDER,OLD-1,2025-07-26,,20"
    with pytest.raises(Refused, match="another amount"):
        load(analyst, OPENINGS, right, kind=OpeningsFile)
    reverse_entry(analyst, OpeningReceivable.objects.get(), reason="Wrong amount")
    with pytest.raises(Refused, match="also on line 2"):
        load(analyst, OPENINGS, right, right, kind=OpeningsFile)
    load(analyst, OPENINGS, right, kind=OpeningsFile)
    assert balance(alder) == 2000


def test_a_reversed_opening_receivable_was_never_owed_so_its_interest_is_credited(analyst, alder, rates):
    load(analyst, OPENINGS, "ALDER,OLD-1,2025-07-26,,100000", kind=OpeningsFile)
    opening = OpeningReceivable.objects.get()
    charge_late_interest(analyst, opening, through_date=date(2025, 9, 30))
    reverse_entry(analyst, opening, reason="Paid before go-live")
    assert (charge_late_interest(analyst, opening).total_cents, balance(alder)) == (-94_521, 0)


def test_an_old_ledgers_balance_column_is_preferred_to_its_total(analyst, alder):
    load(analyst, "Customer,Invoice,Date,Amount,Balance", "ALDER,OLD-1,2025-07-26,100,40", kind=OpeningsFile)
    assert balance(alder) == 4000


@pytest.mark.parametrize(
    ("lines", "said", "answer", "cents"),
    [
        (
            ["customer;date;amount", "ALDER;2025-08-01;3.000"],
            "'3.000' could be 3 or 3000",
            {"decimal": "comma"},
            300_000,
        ),
        (["customer,date,amount,reference", "ALDER,2025-08-01,1,250.00,"], "'1,250.00'", {"commas": "joined"}, 125_000),
    ],
)
def test_an_amount_that_reads_two_ways_is_not_guessed(analyst, alder, lines, said, answer, cents):
    with pytest.raises(Refused, match=f"Line 2: {said}"):
        load(analyst, *lines)
    load(analyst, *lines, **answer)
    assert Payment.objects.values_list("amount_cents", "reference").get() == (cents, "")


def test_a_customer_and_an_invoice_are_found_in_any_case_but_twins_are_not_confused(analyst, alder):
    invoice = bill(analyst, alder, 1000)
    load(analyst, PAYMENTS, "alder,2025-08-01,4,inv-000001,")
    twin = make_customer("alder")
    load(analyst, PAYMENTS, "alder,2025-08-02,1,,")
    assert (left(invoice), balance(twin)) == ([600], -100)
    with pytest.raises(Refused, match="'ALDER' or 'alder'"):
        load(analyst, PAYMENTS, "Alder,2025-08-03,1,,")


@pytest.mark.parametrize("kind", [PaymentsFile, OpeningsFile])
def test_a_preview_of_entries_needs_no_query_for_each_row(analyst, alder, kind, django_assert_num_queries):
    invoice = bill(analyst, alder, 1000)
    numbers = [invoice.number if kind is PaymentsFile else f"OLD-{number}" for number in range(300)]
    lines = ["customer,date,amount,invoice", *(f"ALDER,2025-08-01,1,{one}" for one in numbers)]
    load(analyst, *lines[:101], kind=kind)
    with CaptureQueriesContext(connection) as few:
        assert read(analyst, *lines[:102], kind=kind).total_cents == 1_00
    load(analyst, *lines[:151], kind=kind)
    with django_assert_num_queries(len(few)):
        assert read(analyst, *lines, kind=kind).total_cents == 150_00


def test_a_programs_date_with_slashes_is_read_month_first_with_a_warning(analyst, alder):
    file = read(analyst, PAYMENTS, "ALDER,8/1/2025,10,,")
    assert file.rows[0].entry.entry_date == date(2025, 8, 1)
    assert file.warnings == ["Line 2: '8/1/2025' is read with its month first, as August 1, 2025."]


def test_a_check_number_before_a_trailing_comma_is_no_part_of_the_amount(analyst, alder):
    load(analyst, "customer,date,amount,reference", "ALDER,2025-08-01,100,1234,")
    assert Payment.objects.values_list("amount_cents", "reference").get() == (100_00, "1234")
