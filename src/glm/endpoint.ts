import { t } from '@vscode/l10n';
import { ServiceError } from './service-error.ts';

const ORIGINS = { global: 'https://api.z.ai', china: 'https://open.bigmodel.cn' };
const PATHS = { plan: '/api/coding/paas/v4', payg: '/api/paas/v4' };

export interface EndpointChoice {
  apiKey?: string;
  region: keyof typeof ORIGINS;
  billing: keyof typeof PATHS;
  baseUrl?: string;
}

export interface Endpoint {
  baseUrl: string;
  /** Where every request goes, and the only place that sees the key. */
  origin: string;
  apiKey: string | undefined;
  region: keyof typeof ORIGINS;
  billing: keyof typeof PATHS;
  /** Not one of Z.AI's own hosts: it may need no key and may not know Z.AI's fields. */
  custom: boolean;
  userAgent: string;
}

export function resolveEndpoint(choice: EndpointChoice, version: string): Endpoint {
  const url = parseBaseUrl(choice.baseUrl?.trim() || ORIGINS[choice.region] + PATHS[choice.billing]);
  const path = url.pathname.replace(/\/+$/, '').replace(/\/chat\/completions$/, '');
  const apiKey = choice.apiKey?.trim() || undefined;
  if (apiKey && !/^[!-~]+$/.test(apiKey)) {
    throw new ServiceError('auth', t('The API key holds a space or a character that no key has. Enter it again.'));
  }
  return {
    baseUrl: url.origin + path,
    origin: url.origin,
    apiKey,
    region: url.origin === ORIGINS.china ? 'china' : url.origin === ORIGINS.global ? 'global' : choice.region,
    billing: path === PATHS.plan ? 'plan' : path === PATHS.payg ? 'payg' : choice.billing,
    custom: !Object.values(ORIGINS).includes(url.origin),
    userAgent: `glm-agent/${version}`,
  };
}

export function lacksKey(endpoint: Endpoint): boolean {
  return !endpoint.apiKey && !endpoint.custom;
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
