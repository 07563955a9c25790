"""Everything that the client raises."""

from collections.abc import Sequence
from typing import ClassVar

from bronpoort.errors import BronpoortError


class ClientError(BronpoortError):
    """The base of all that the client raises."""


class SetupError(ClientError):
    """The client's file, its keys or a call's arguments are wrong. Nothing was asked."""


class Unreachable(ClientError):
    """No answer came, or one that is not a gate's."""


class BadSeal(ClientError):
    """The answer is not provably this source's answer to this question. Its content is withheld."""


class BadConsentToken(ClientError):
    """What the browser brought back is not a consent for this party and this visitor."""


class BadPseudonym(ClientError):
    """The pseudonym was altered, or is for other keys."""


class BadPresentation(ClientError):
    """A wallet's answer is not to be believed, or none will come. The `code` says why."""

    def __init__(self, message: str, code: str = "") -> None:
        self.code = code
        super().__init__(message)


class Refused(ClientError):
    """The other side said no. A code that this release does not know is raised as this class itself."""

    _codes: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        message: str,
        *,
        code: str = "",
        status: int | None = None,
        fields: Sequence[str] = (),
        arguments: Sequence[str] = (),
        trace_id: str | None = None,
        retry_after: int | None = None,
    ) -> None:
        super().__init__(message)
        self.code, self.status = code, status
        self.fields, self.arguments = tuple(fields), tuple(arguments)
        self.trace_id, self.retry_after = trace_id, retry_after


class FieldNotPermitted(Refused):
    _codes = ("FIELD_NOT_PERMITTED",)


class ArgumentNotPermitted(Refused):
    _codes = ("ARGUMENT_NOT_PERMITTED",)


class ConsentNotFound(Refused):
    _codes = ("CONSENT_NOT_FOUND",)


class ConsentRevoked(Refused):
    _codes = ("CONSENT_REVOKED",)


class ConsentExpired(Refused):
    _codes = ("CONSENT_EXPIRED",)


class LoginNotFound(Refused):
    _codes = ("LOGIN_NOT_FOUND",)


class LoginExpired(Refused):
    _codes = ("LOGIN_EXPIRED",)


class LevelTooLow(Refused):
    _codes = ("LEVEL_TOO_LOW",)


class MandateInvalid(Refused):
    _codes = ("MANDATE_INVALID",)


class PurposeMismatch(Refused):
    _codes = ("PURPOSE_MISMATCH",)


class NoLegalBasis(Refused):
    _codes = ("NO_LEGAL_BASIS",)


class GrantInactive(Refused):
    _codes = ("GRANT_INACTIVE", "invalid_grant")


class PersonNotVerified(Refused):
    _codes = ("PERSON_NOT_VERIFIED",)


class StamsleutelAmbiguous(Refused):
    _codes = ("STAMSLEUTEL_AMBIGUOUS",)


class SectorRequestInvalid(Refused):
    _codes = ("SECTOR_REQUEST_INVALID",)


class SectorIdConflict(Refused):
    _codes = ("SECTOR_ID_CONFLICT",)


class PolicyDenied(Refused):
    _codes = ("POLICY_DENIED",)


class RateLimited(Refused):
    _codes = ("RATE_LIMITED",)


class LimitExceeded(Refused):
    _codes = ("LIMIT_EXCEEDED",)


class InvalidQuery(Refused):
    _codes = (
        "GRAPHQL_PARSE_FAILED",
        "GRAPHQL_VALIDATION_FAILED",
        "BAD_USER_INPUT",
        "OPERATION_NOT_SUPPORTED",
    )


class BadRequest(Refused):
    _codes = (
        "BAD_REQUEST",
        "METHOD_NOT_ALLOWED",
        "NOT_ACCEPTABLE",
        "UNSUPPORTED_MEDIA_TYPE",
        "MISSING_LOG_RECORD_ID",
        "INVALID_LOG_RECORD_ID",
    )


class EncryptionImpossible(Refused):
    _codes = ("ENCRYPTION_IMPOSSIBLE",)


class SourceFailed(Refused):
    _codes = ("SOURCE_FAILED",)


class Unavailable(Refused):
    _codes = ("UNAVAILABLE", "temporarily_unavailable")


class InternalError(Refused):
    _codes = ("INTERNAL_ERROR",)


class CertificateRefused(Refused):
    _codes = ("ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED", "invalid_client")


class TokenRefused(Refused):
    _codes = (
        "ERROR_CODE_ACCESS_TOKEN_MISSING",
        "ERROR_CODE_ACCESS_TOKEN_INVALID",
        "ERROR_CODE_ACCESS_TOKEN_EXPIRED",
        "ERROR_CODE_WRONG_GROUP_ID_IN_TOKEN",
        "ERROR_CODE_SERVICE_NOT_FOUND",
        "invalid_request",
        "invalid_scope",
        "unauthorized_client",
        "unsupported_grant_type",
    )


class ScopeNotPermitted(Refused):
    _codes = ("SCOPE_NOT_PERMITTED",)


class ReturnUrlNotRegistered(Refused):
    _codes = ("RETURN_URL_NOT_REGISTERED",)


class ConsentDeclined(Refused):
    _codes = ("access_denied",)


class ConsentCancelled(Refused):
    _codes = ("cancelled",)


class ConsentRequestExpired(Refused):
    _codes = ("expired",)


_BY_CODE = {code: kind for kind in Refused.__subclasses__() for code in kind._codes}


def refusal_type(code: str) -> type[Refused]:
    return _BY_CODE.get(code, Refused)
