"""Every router. Those of `home` come last, as their paths would match the others' too."""

import clearswap.web.answering.member_api as answering_member_api
import clearswap.web.answering.member_pages as answering_member_pages
import clearswap.web.answering.planner_api as answering_planner_api
import clearswap.web.answering.planner_pages as answering_planner_pages
import clearswap.web.ending.member_api as ending_member_api
import clearswap.web.ending.member_pages as ending_member_pages
import clearswap.web.ending.planner_api as ending_planner_api
import clearswap.web.ending.planner_pages as ending_planner_pages
import clearswap.web.enrolling.member_api as enrolling_member_api
import clearswap.web.enrolling.member_pages as enrolling_member_pages
import clearswap.web.enrolling.planner_api as enrolling_planner_api
import clearswap.web.enrolling.planner_pages as enrolling_planner_pages
import clearswap.web.home.member_api as home_member_api
import clearswap.web.home.member_pages as home_member_pages
import clearswap.web.home.planner_api as home_planner_api
import clearswap.web.home.planner_pages as home_planner_pages
from clearswap.web import entrance
from clearswap.web.ending import checking
from clearswap.web.enrolling import people_api, people_pages

_APIS = (
    entrance,
    enrolling_planner_api,
    people_api,
    answering_planner_api,
    ending_planner_api,
    enrolling_member_api,
    answering_member_api,
    ending_member_api,
    home_planner_api,
    home_member_api,
)
_PAGES = (
    entrance,
    enrolling_planner_pages,
    people_pages,
    answering_planner_pages,
    ending_planner_pages,
    enrolling_member_pages,
    answering_member_pages,
    ending_member_pages,
    checking,
    home_planner_pages,
    home_member_pages,
)
ROUTERS = [module.router for module in _APIS]
ROUTERS += [router for module in _PAGES for router in (module.pages, module.forms)]
