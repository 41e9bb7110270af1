import { t } from '@vscode/l10n';
import { type Endpoint, ZAI_PATHS } from './endpoint.ts';
import { ServiceError } from './service-error.ts';

/** What a user may paste in place of a base URL, and the one that they meant. */

const ANTHROPIC_PATH = /^\/api\/anthropic(\/v1)?(\/messages)?$/;
const OTHER_METHOD = /\/(messages|responses|completions|models)$/;

export interface MatchingAddress {
  baseUrl: string;
  sentence: string;
}

/**
 * The chat API beside an address that has none. It is on the same origin, so the key may go there. `missing` says that
 * the server answered "not found": Z.AI's address for Anthropic's protocol has other ways to fail too.
 */
export function matchingAddress({ baseUrl, origin, host }: Endpoint, missing: boolean): MatchingAddress | undefined {
  const path = baseUrl.slice(origin.length);
  const isAnthropic = ANTHROPIC_PATH.test(path);
  if (!missing && !isAnthropic) return undefined;
  if (isAnthropic || host.services) {
    if (Object.values(ZAI_PATHS).includes(path)) return undefined;
    const [plan, payg] = [origin + ZAI_PATHS.plan, origin + ZAI_PATHS.payg];
    const sentence = t('Use {0} for the Coding Plan, or {1} to pay as you go.', plan, payg);
    return {
      baseUrl: path.startsWith('/api/paas') ? payg : plan,
      sentence: isAnthropic ? `${t("This address is for Anthropic's protocol.")} ${sentence}` : sentence,
    };
  }
  const meant = host.apiPath ?? (path.replace(OTHER_METHOD, '') || '/v1');
  return meant === path ? undefined : { baseUrl: origin + meant, sentence: t('Try {0}.', origin + meant) };
}

/** The failure of a chat request, with the address that would work if the address is its cause. */
export function withMatchingAddress(error: ServiceError, endpoint: Endpoint): ServiceError {
  const { noApi, said = '' } = error.facts;
  // A gateway may say so under HTTP 200, with the code of an internal error.
  const isMissing = noApi === true || /^404 NOT_FOUND$/i.test(said);
  const match = isMissing || !endpoint.custom ? matchingAddress(endpoint, isMissing) : undefined;
  return match ? new ServiceError('fatal', `${t('No chat API answers at this address.')} ${match.sentence}`) : error;
}
