import { t } from '@vscode/l10n';
import { type Host, HOSTS, OTHER_HOST, ZAI, ZAI_ORIGINS as ORIGINS } from './hosts.ts';
import { parseJson, readAtMost } from './json.ts';
import { ServiceError } from './service-error.ts';

export const ZAI_PATHS = { plan: '/api/coding/paas/v4', payg: '/api/paas/v4' };
const LOOKUP_MS = 8000;
const MAX_LOOKUP_BYTES = 16 * 1024 * 1024;

export interface EndpointChoice {
  apiKey?: string;
  region: keyof typeof ORIGINS;
  billing: keyof typeof ZAI_PATHS;
  baseUrl?: string;
  /** The id of a host, for a server that cannot be recognised. */
  host?: string;
}

export interface Endpoint {
  baseUrl: string;
  /** Where every request goes, and the only place that sees the key. */
  origin: string;
  apiKey: string | undefined;
  region: keyof typeof ORIGINS;
  billing: keyof typeof ZAI_PATHS;
  /** Not one of Z.AI's own hosts: it may need no key and may not know Z.AI's fields. */
  custom: boolean;
  host: Host;
  /** False while `host` is a guess, which the model list may correct. */
  hostIsCertain: boolean;
  userAgent: string;
}

export function resolveEndpoint(choice: EndpointChoice, version: string): Endpoint {
  const url = parseBaseUrl(choice.baseUrl?.trim() || ORIGINS[choice.region] + ZAI_PATHS[choice.billing]);
  const path = url.pathname.replace(/\/+$/, '').replace(/\/chat\/completions$/, '');
  const apiKey = choice.apiKey?.trim() || undefined;
  if (apiKey && !/^[!-~]+$/.test(apiKey)) {
    throw new ServiceError('auth', t('The API key holds a space or a character that no key has. Enter it again.'));
  }
  const certain = choice.host ? namedHost(choice.host) : HOSTS.find(({ origins }) => origins?.includes(url.origin));
  const guess = Object.values(ZAI_PATHS).includes(path) ? ZAI : HOSTS.find(({ port }) => port === url.port);
  return {
    baseUrl: url.origin + path,
    origin: url.origin,
    apiKey,
    region: url.origin === ORIGINS.china ? 'china' : url.origin === ORIGINS.global ? 'global' : choice.region,
    billing: path === ZAI_PATHS.plan ? 'plan' : path === ZAI_PATHS.payg ? 'payg' : choice.billing,
    custom: !Object.values(ORIGINS).includes(url.origin),
    host: certain ?? guess ?? OTHER_HOST,
    hostIsCertain: certain !== undefined,
    userAgent: `glm-agent/${version}`,
  };
}

function namedHost(id: string): Host {
  const host = HOSTS.find((each) => each.id === id);
  if (host) return host;
  const known = HOSTS.map((each) => each.id).join(', ');
  throw new ServiceError('fatal', t('There is no host "{0}". Choose one of: {1}.', id, known));
}

/** Only at a host's own address: a relay may add the key itself. */
export function lacksKey({ apiKey, host, origin }: Endpoint): boolean {
  return !apiKey && host.needsKey === true && host.origins?.includes(origin) === true;
}

/** A small GET with the endpoint's key. `body` is its JSON, or else its text. */
export async function lookUp(
  endpoint: Endpoint,
  url: string,
  signal: AbortSignal,
  moreHeaders: Record<string, string> = {},
): Promise<{ status: number; body: unknown }> {
  const response = await fetch(url, {
    headers: { ...serviceHeaders(endpoint), ...moreHeaders },
    signal: AbortSignal.any([signal, AbortSignal.timeout(LOOKUP_MS)]),
  });
  const text = await readAtMost(response, MAX_LOOKUP_BYTES);
  return { status: response.status, body: parseJson(text) ?? text };
}

export function serviceHeaders(endpoint: Endpoint): Record<string, string> {
  return {
    'User-Agent': endpoint.userAgent,
    'Accept-Language': 'en-US,en',
    ...(endpoint.apiKey ? { Authorization: `Bearer ${endpoint.apiKey}` } : {}),
  };
}

function parseBaseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'https:' || url?.protocol === 'http:') return url;
  throw new ServiceError(
    'fatal',
    t('The base URL "{0}" must begin with http:// or https://. Correct it or clear it.', text),
  );
}
