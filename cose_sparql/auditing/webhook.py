"""Tell a webhook of new findings, in the form that Slack takes. Its address is a secret."""

from collections.abc import Sequence
from html import escape

import httpx
import tenacity

from cose_sparql.auditing.findings import Audited, Finding
from cose_sparql.auditing.reports import source_of, tally
from cose_sparql.model.wording import printable
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection
from cose_sparql.sparql.transport import proxy_for

_MOST_FINDINGS = 15
_LONGEST_LINE = 500
_SECONDS = 15
_backoff = tenacity.wait_exponential(multiplier=0.5)


def _message(audited: Audited, findings: Sequence[Finding]) -> dict[str, object]:
    version = audited.version
    lines = [f"New in version {version.label} of {source_of(version)}: {tally(findings)}"]
    lines += [f"• {f.level}: {f.message} ({f.id})" for f in findings[:_MOST_FINDINGS]]
    lines += [f"… and {len(findings) - _MOST_FINDINGS:,} more"] * (len(findings) > _MOST_FINDINGS)
    # Slack reads <…> as a link or a mention, even with its markup off.
    text = "\n".join(escape(printable(line)[:_LONGEST_LINE], quote=False) for line in lines)
    return {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}


def announce(
    url: str, audited: Audited, findings: Sequence[Finding], connection: Connection
) -> bool:
    """Whether it was heard. No credential or header of the source is sent."""

    def post() -> int:
        message, trust = _message(audited, findings), httpx.create_ssl_context()
        if connection.ca_bundle:  # Beside the usual ones, as the bundle is meant for the source.
            trust.load_verify_locations(connection.ca_bundle)
        proxy = proxy_for(httpx.URL(url), connection)
        return httpx.post(
            url, json=message, timeout=_SECONDS, proxy=proxy, verify=trust, trust_env=False
        ).status_code

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(httpx.TransportError)
        | tenacity.retry_if_result(lambda status: status == 429 or status >= 500),
        stop=tenacity.stop_after_attempt(min(connection.retries, 2) + 1),
        wait=_backoff,
        retry_error_callback=lambda state: state.outcome and state.outcome.result(),
    )
    try:
        if 200 <= (status := retrying(post)) < 300:
            return True
        problem = f"status {status}"
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, OSError, ImportError) as error:
        problem = type(error).__name__
    notices.warning("The webhook failed (%s). The next audit will tell it again.", problem)
    return False
