"""Which requests count as coming from the same user."""

import re

from jupyter_server.auth.identity import IdentityProvider, User


def user_key(provider: IdentityProvider, user: User) -> str:
    """The key of the user's state: empty for the one owner of a server that has no accounts.

    Jupyter's own providers invent a random name for each login and for each request without a
    cookie. Another provider's names are real, even if they look random, unless it fell back on
    Jupyter's anonymous user.
    """
    random = re.fullmatch("[0-9a-f]{32}", user.username) is not None
    if type(provider).__module__.startswith("jupyter_server."):
        invented = random or user.username == "anonymous"
    else:
        invented = random and user.name.startswith("Anonymous ")
    return "" if invented else f"user:{user.username}"
