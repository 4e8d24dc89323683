"""What a member can ask at any time. No route names a member or a consortium: the token does."""

from fastapi import APIRouter

from clearswap.consortium.views import member_view
from clearswap.consortium.views.member_view import Overview, Receipt
from clearswap.web.access import ApiMember

router = APIRouter(prefix="/api/me", tags=["member"])


@router.get("")
def overview(me: ApiMember) -> Overview:
    """Her consortium's state, her holdings and levels, and her answers by partner."""
    return me.overview()


@router.get("/receipts")
def receipts(me: ApiMember) -> list[Receipt]:
    """Every event about her."""
    with me.opened() as consortium:
        return member_view.receipts(consortium, me.number)
