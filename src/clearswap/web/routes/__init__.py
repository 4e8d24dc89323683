"""The routes, in one module for each feature.

A module has the feature's API routes and its pages, and the pages call the API's functions. The
name of an API route is part of its operation id and of the name of its body's schema in the OpenAPI
document. If you rename such a function, give its route the old name with `name=`.

`record_check` has no routes. It runs the check for the page in `verification`.
"""

from clearswap.web.routes import (
    agreements,
    answers,
    cancellation,
    enrolment,
    exports,
    gains,
    handover,
    home,
    invitations,
    own_lists,
    rounds,
    sign_in,
    site,
    upload,
    verification,
)

# `home` comes last, because its /consortia/{key} would also match /consortia/template.xlsx.
_FEATURES = (
    sign_in,
    site,
    upload,
    enrolment,
    own_lists,
    invitations,
    rounds,
    answers,
    gains,
    agreements,
    handover,
    exports,
    verification,
    cancellation,
    home,
)
ROUTERS = [router for feature in _FEATURES for router in feature.routers]
