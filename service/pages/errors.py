"""An error as a page, for a browser. A program gets the problem document."""

import json

from fastapi import Request, Response

from spreadlens.service.pages.layout import is_browser, refusal, show, site_of
from spreadlens.service.pages.session import sign_in_page

_TITLES = {404: "There is nothing here", 409: "That cannot be done yet", 422: "That was not accepted"}


async def for_caller(request: Request, problem: Response) -> Response:
    """A problem reply in the form that its caller reads, with the same status."""
    if not is_browser(request):
        return problem
    site, said = await site_of(request), json.loads(bytes(problem.body))
    if problem.status_code == 401:
        page = sign_in_page(site, request.scope["path"] if request.method == "GET" else "/", 401)
    else:
        title = _TITLES.get(problem.status_code, said["title"])
        banner = refusal(said["detail"], f"{said['title']} ({problem.status_code})")
        page = show(site, title, [], kicker="Error", banner=banner, status=problem.status_code)
    page.headers.update({k: v for k, v in problem.headers.items() if not k.startswith("content-")})
    return page
