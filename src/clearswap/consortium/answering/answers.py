"""Members' answers to the open round. An answer counts from the moment it has a receipt."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from clearswap.consortium.answering import rounds
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log.events import Answered, SheetEvent, Withdrawn
from clearswap.consortium.log.sheets import Sheet
from clearswap.consortium.states import Actor, ClosingReason
from clearswap.consortium.storage import pace, schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.record import encode_answers, encode_refusals
from clearswap.model import Answer, InputError, Refusal, Swaps
from clearswap.model.arrays import Flags
from clearswap.model.formatting import quote
from clearswap.model.refusals import Objection, refused
from clearswap.model.swaps import OwnSide, rows_of_member

MAX_REFUSALS = 1_000


def load_sheet(consortium: Consortium, number: int, member: int) -> Sheet:
    """A member's sheet for one round, open or closed."""
    if not 0 < number <= consortium.round:
        rounds.require_open(consortium, number)
    rows = consortium.select(schema.sheets, round=number, member=member)
    if not rows:
        name = quote(consortium.instance.members[member])
        raise ConflictError(f"{name} does not take part; only participants answer")
    [row] = rows
    return Sheet.from_row(row)


def own_proposals(consortium: Consortium, number: int, member: int) -> Swaps:
    """A member's proposals of one round. She refers to them by their place in this list."""
    proposals = consortium.proposals(number)
    return proposals.select(rows_of_member(proposals, member))


def answer(
    consortium: Consortium,
    number: int,
    member: int,
    *,
    everything: Answer | None = None,
    unanswered: Answer | None = None,
    partners: Mapping[int, Answer] | None = None,
    proposals: Mapping[int, Answer] | None = None,
    objections: Mapping[int, Objection] | None = None,
    refusals: Iterable[Refusal] | None = None,
    submit: bool | None = None,
) -> str | None:
    """Change a member's own answers, the more particular after the more general.

    What is left as None stays as it is. Returns the receipt for her sheet as it now stands.
    """
    sheet = load_sheet(consortium, number, member)
    answers = sheet.answers.copy()
    if everything is not None:
        answers[:] = everything
    if unanswered is not None:
        answers[answers == Answer.SILENT] = unanswered
    for partner, given in (partners or {}).items():
        answers[_with_partner(consortium, sheet, partner)] = given
    for at, given in (proposals or {}).items():
        answers[_checked_number(sheet, at)] = given
    changed = replace(
        sheet,
        answers=answers,
        refusals=sheet.refusals_after(answers) if refusals is None else tuple(refusals),
        submitted=sheet.submitted if submit is None else submit,
    )
    changed = with_refusals_applied(consortium, changed, objections or {})
    receipt = save(consortium, sheet, changed, Actor.MEMBER)
    rounds.close_if_all_submitted(consortium, number)
    return receipt


def with_refusals_applied(
    consortium: Consortium, sheet: Sheet, objections: Mapping[int, Objection]
) -> Sheet:
    """The sheet with a refusal for each objection, and with all that a refusal matches rejected."""
    name = consortium.instance.members[sheet.member]
    answers, rules = sheet.answers.copy(), list(sheet.refusals)
    if not (rules or objections):
        return sheet
    hers = own_proposals(consortium, sheet.round, sheet.member)
    for at, objection in objections.items():
        answers[_checked_number(sheet, at)] = Answer.REJECT
        if rule := objection.refusal(hers[at].seen_by(name)):
            rules.append(rule)
    refusals = _own_rules(consortium, sheet.member, rules)
    answers[refused(hers, name, refusals)] = Answer.REJECT
    return replace(sheet, answers=answers, refusals=refusals)


def _with_partner(consortium: Consortium, sheet: Sheet, partner: int) -> Flags:
    name = consortium.instance.members[sheet.member]
    partners = OwnSide.of(own_proposals(consortium, sheet.round, sheet.member), name).partners
    if consortium.check_member(partner) not in partners:
        raise InputError(f"you have no proposal with member {partner}; reload the round")
    is_with_her: Flags = partners == partner
    return is_with_her


def _checked_number(sheet: Sheet, at: int) -> int:
    if not 0 <= at < len(sheet.answers):
        raise InputError(f"you have no proposal number {at}; reload the round")
    return at


def withdraw_silent(consortium: Consortium, number: int, member: int) -> str | None:
    """The planner withdraws a member who has said nothing. Until the close, she can undo it."""
    sheet = load_sheet(consortium, number, consortium.check_member(member))
    name = consortium.instance.members[member]
    if not sheet.is_untouched:
        raise ConflictError(f"{quote(name)} has answered in round {number}; only she can withdraw")
    rules = tuple(dict.fromkeys((*sheet.refusals, Refusal(name, "withdraw"))))
    changed = replace(sheet, refusals=rules, submitted=True)
    receipt = save(consortium, sheet, changed, Actor.PLANNER, Withdrawn)
    rounds.close_if_all_submitted(consortium, number)
    return receipt


def save(
    consortium: Consortium, old: Sheet, new: Sheet, by: Actor, kind: type[SheetEvent] = Answered
) -> str | None:
    """Store a sheet and log it. Sending the same again changes nothing and has the same receipt."""
    if old.says_the_same(new):
        # The last answer of a round closes it, so its repeat arrives at a closed round.
        if rounds.closing_reason(consortium, new.round) != ClosingReason.ALL_SUBMITTED:
            rounds.require_open(consortium, new.round)
        return old.receipt
    rounds.require_open(consortium, new.round)
    if by == Actor.MEMBER:
        pace.count_change(consortium, new.member, len(new.answers))
    name = consortium.instance.members[new.member]
    receipt = consortium.log(kind(name, new.round, by, new.answers, new.refusals, new.submitted))
    values = {
        "answers": encode_answers(new.answers),
        "refusals": encode_refusals(new.refusals),
        "submitted": new.submitted,
        "entered_by": Actor.MEMBER if old.is_her_own else by,
        "receipt": receipt,
    }
    consortium.update(schema.sheets, values, round=new.round, member=new.member)
    return receipt


def _own_rules(
    consortium: Consortium, member: int, refusals: Iterable[Refusal]
) -> tuple[Refusal, ...]:
    rules = tuple(dict.fromkeys(rule.checked(consortium.instance) for rule in refusals))
    if len(rules) > MAX_REFUSALS:
        raise InputError(f"a round takes at most {MAX_REFUSALS:,} refusals from you; remove some")
    if any(rule.member != consortium.instance.members[member] for rule in rules):
        raise InputError("a standing refusal names another member as its owner; give only yours")
    return rules
