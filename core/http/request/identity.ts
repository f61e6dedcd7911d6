/** Sorts a request's headers. All but known noise keep answers apart; their names only say whether a user owns them. */

const words = (...patterns: RegExp[]) => new RegExp(patterns.map(({ source }) => source).join('|'));

const NOISE = words(
  // Browsers and proxies. `X-Forwarded-Host` may choose a site, and `cf-access-*` is a login.
  /^(sec-|cf-(?!access-)|content-(?!lang)|if-|access-control-|mf-|x-forwarded-(for|proto|port)$)/,
  /^(host|origin|referer|connection|keep-alive|te|transfer-encoding|expect|via|forwarded|cdn-loop|priority|dnt)$/,
  /^(accept-(encoding|charset)|cache-control|pragma|upgrade-insecure-requests|save-data|x-real-ip|true-client-ip)$/,
  // Tracing and request ids.
  /(^|-)(trace(parent|state|id)?|tracing|baggage|b3|datadog|newrelic|correlation(id)?|request-?id)(-|$)/,
  /^request-context$|^x-request-start$|idempotency|event-stream-token/,
  /csrf|xsrf|captcha|require-preflight|^x-requested-with$/,
  // Clients, and the cache's own hints.
  /user-agent|(^|-)(client|app|sdk)-(name|version)$|operation-(name|id|type)$|^gqlbox-|^graphql-fetch-policy$/,
);
const CREDENTIAL =
  /auth|cookie|token|secret|session|jwt|password|credential|bearer|(api|access|subscription|client)-?key|(^|-)key$|user|identity|principal|email/;
/** These choose among one user's data, even if they are named like a credential too. */
const VARIANT =
  /lang|locale|tenant|role|(^|-)org|workspace|account|team|project|company|customer|store|shop|site(-|$)|channel|market|country|currency|region|time-?zone|environment|impersonat|preview|hasura/;
/** Any other credential, such as `vendure-token` or `x-api-key`, may choose a tenant. */
const LOGIN =
  /(^|-)(auth(orization|entication)?|cookie|session|jwt|bearer|(auth|access|id|user|login|refresh)-?token)(-|$)|^(x-)?token$/;
/** A header such as `x-account-token` chooses a tenant, and holds a secret too. */
const SECRET = /auth|cookie|token|secret|session|jwt|pass|credential|key|(^|-)sig|hmac|srf/;
/** What the origin varies by for the sake of transport or CORS. */
const IGNORED_IN_VARY = /^(accept-encoding|origin|access-control-.*|content-length)$/;

export interface Identity {
  /** These say who is asking. Never stored. */
  readonly credentials: [name: string, value: string][];
  /** All others that may change the answer. */
  readonly variant: [name: string, value: string][];
}

const USUAL_MEDIA_TYPE =
  /^\s*(\*\/\*|application\/(graphql-response\+|graphql\+)?json|multipart\/mixed|text\/event-stream)\s*(;|$)/;

/** Empty outside a browser. */
export function browserLanguages(): readonly string[] {
  const { location, navigator } = globalThis as {
    location?: unknown;
    navigator?: { languages?: readonly string[] };
  };
  return (location ? navigator?.languages : undefined) ?? [];
}

/** What a browser or a client adds by itself. A message about a request lacks it, and must still find that request's partition. */
function isDefault([name, value]: [string, string]): boolean {
  if (name === 'accept' || name === 'content-type')
    return value.split(',').every((type) => USUAL_MEDIA_TYPE.test(type));
  const languages = browserLanguages();
  if (languages.length === 0) return false;
  if (name !== 'accept-language') return name === 'user-agent' || name.startsWith('sec-');
  const tags = value.replace(/;q=[\d.]+| /g, '').split(',');
  return (
    tags[0] === languages[0] && tags.every((tag) => languages.some((language) => language.startsWith(tag)))
  );
}

/** Whether a header's value must not be stored, whatever else it says. */
export const isSecretHeader = (name: string): boolean => SECRET.test(name);

/** Whether a header that changes the answer also says who is asking. */
export const isPersonalHeader = (name: string): boolean => SECRET.test(name) || name.includes('user');

/** Among strangers, any `-key` header is safer taken for one that changes the answer. */
export const isKeyHeader = (name: string): boolean =>
  name.endsWith('-key') && !name.endsWith('idempotency-key');

/** Whether a user's name may stand in for this credential. */
export const isLoginHeader = (name: string): boolean => LOGIN.test(name);

/**
 * `named` are the headers that `Vary` or the app's `scopeHeaders` name, in lowercase. They count even if they are
 * noise, or among the app's `ignoreHeaders`.
 */
export function identityOf(
  headers: Headers,
  named: (name: string) => boolean = () => false,
  ignoreHeaders: readonly string[] = [],
): Identity {
  const identity: Identity = { credentials: [], variant: [] };
  for (const header of headers) {
    const [name] = header;
    if (isDefault(header)) continue;
    if (name === 'authorization' || name === 'cookie') identity.credentials.push(header);
    else if (named(name) && !IGNORED_IN_VARY.test(name)) identity.variant.push(header);
    else if (!NOISE.test(name) && !ignoreHeaders.some((ignored) => ignored.toLowerCase() === name))
      identity[CREDENTIAL.test(name) && !VARIANT.test(name) ? 'credentials' : 'variant'].push(header);
  }
  return identity;
}
