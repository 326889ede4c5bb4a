"""The code that lets one browser or workstation in. It lives in `control`'s memory and nowhere else."""

import math
import secrets

from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.protocol.events import PairingStatus
from footlift.store.web_address import WebAddress, short_fingerprint

CODE_DIGITS = 8
VALID_S = 300
MAX_ATTEMPTS = 5


class Pairing:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._web: WebAddress | None = None
        self._code = ""
        self._until_s = -math.inf
        self._attempts_left = 0

    def begin(self, web: WebAddress) -> None:
        """Make a new pairing code. Any earlier one is void."""
        self._web = web
        self._code = f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}}"
        self._until_s = self._clock.now_s() + VALID_S
        self._attempts_left = MAX_ATTEMPTS

    def status(self) -> PairingStatus | None:
        left_s = self._until_s - self._clock.now_s()
        if self._web is None or left_s <= 0 or not self._attempts_left:
            return None
        code = f"{self._code[:4]} {self._code[4:]}"
        return PairingStatus(code, short_fingerprint(self._web.fingerprint), self._web.url, math.ceil(left_s))

    def redeem(self, typed: str) -> None:
        if self.status() is None:
            raise FootliftError("The unit is showing no pairing code. Ask it for a new one.")
        digits = "".join(filter(str.isalnum, typed))
        if not secrets.compare_digest(digits.encode(), self._code.encode()):
            self._attempts_left -= 1
            remedy = "Type it again." if self._attempts_left else "That was the last try: ask for a new one."
            raise FootliftError(f"That is not the code that the unit shows. {remedy}")
        self._attempts_left = 0
