"""Roles, and the rights that they carry."""

from enum import StrEnum


class Role(StrEnum):
    ADMINISTRATOR = "administrator"
    ANALYST = "analyst"
    APPROVER = "approver"
    AUDITOR = "auditor"
    CUSTOMER = "customer"


class Right(StrEnum):
    VIEW = "view and export this provider's records"
    EDIT = "enter data, settle months and record payments"
    APPROVE = "approve"
    ISSUE = "issue or hold invoices"
    ADMINISTER = "change settings, members and tariffs"
    PORTAL = "use the customer portal"


RIGHTS = {
    Role.ADMINISTRATOR: {Right.VIEW, Right.EDIT, Right.ISSUE, Right.ADMINISTER},
    Role.ANALYST: {Right.VIEW, Right.EDIT, Right.ISSUE},
    Role.APPROVER: {Right.VIEW, Right.APPROVE, Right.ISSUE},
    Role.AUDITOR: {Right.VIEW},
    Role.CUSTOMER: {Right.PORTAL},
}
