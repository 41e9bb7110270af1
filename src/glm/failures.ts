import { t } from '@vscode/l10n';
import type { WireFailure } from './read-failure.ts';
import { type FailureFacts, type FailureKind, ServiceError } from './service-error.ts';

const MAX_QUOTED_CHARS = 300;
/** A longer `Retry-After` is a spent quota, not a reason for a countdown. */
export const MAX_RETRY_AFTER_MS = 300_000;
/** With less room than this for the reply, a request is not worth sending again. */
const MIN_ROOM_TOKENS = 4096;
const RATE_LIMITS = [429, 1302, 1303];

interface Facts {
  model: string;
  /** The host's own words, short enough to quote. */
  detail: string;
  resetsAt?: number;
  contextTokens?: number;
}

type Row = [codes: number[], kind: FailureKind, sentence: (facts: Facts) => string];

// Messages may arrive in Chinese, so the code decides.
const ROWS: Row[] = [
  [[401], 'auth', () => t('The API key was refused. Set a valid key for this host.')],
  [[1000, 1001, 1002, 1003, 1004], 'auth', () => t('The API key was refused. Set a valid key for this region.')],
  [[1005], 'auth', () => t('The account needs two-factor sign-in. Complete it in the Z.AI console, then retry.')],
  [[1315], 'auth', () => t('This key works only with an enterprise package. Set another key.')],
  [
    [1113],
    'balance',
    () => t('The account has no balance for this request. Check that the billing setting matches your key, or top up.'),
  ],
  [[402], 'balance', ({ detail }) => quoting(t('The account has no credit left for this. Top it up.'), detail)],
  [
    [1100, 1110, 1111, 1112, 1121],
    'fatal',
    ({ detail }) => t('Z.AI reports a problem with the account ({0}). Check it in the Z.AI console.', detail),
  ],
  [[403, 1220], 'model', ({ model }) => t('This key has no permission to use {0}. Choose another model.', model)],
  [[1211, 1212], 'model', ({ model }) => t('The service does not offer {0}. Choose another model.', model)],
  [[1311], 'model', ({ model }) => t('Your plan does not include {0}. Choose another model.', model)],
  [[404, 405, 1221, 1222], 'fatal', noApi],
  [[407], 'fatal', () => t('The proxy asks for a sign-in. Add the user name and password to your proxy setting.')],
  [[413, 1261], 'overflow', tooLong],
  [[1300, 1301], 'filtered', () => t('The content filter of the service stopped this. Rephrase the request.')],
  [RATE_LIMITS, 'transient', () => t('The service is limiting the rate of requests.')],
  [[529, 1305, 1312], 'transient', () => t('The service is overloaded.')],
  [[408, 1120, 1200, 1230, 1231, 1234], 'transient', internalError],
  [[1308, 1316, 1318, 1320], 'quota', (facts) => withReset(t('The five-hour quota is used up.'), facts)],
  [[1310, 1317, 1319, 1321], 'quota', (facts) => withReset(t('The weekly or monthly quota is used up.'), facts)],
  [[1304], 'quota', (facts) => withReset(t('The daily quota is used up.'), facts)],
  [[1309, 1314], 'balance', () => t('The plan has expired. Renew it, or switch to pay as you go.')],
  [[1313], 'fatal', () => t('Z.AI has restricted this account under its fair-use policy. Appeal in the Z.AI console.')],
];

type Meaning = [kind: FailureKind, sentence: (facts: Facts) => string];

const REFUSED: Meaning = [
  'bad_request',
  ({ detail }) => t('The service refused the request ({0}). Try another model or a new chat.', detail),
];
const UNABLE: Meaning = [
  'fatal',
  ({ detail }) => t('The server cannot do this ({0}). Change how it is started, or choose another model.', detail),
];
const BAD_CALL: Meaning = [
  'fatal',
  ({ detail }) =>
    t('The service refused a tool call that the model wrote ({0}). Retry, or choose another model.', detail),
];
const NO_IMAGES: Meaning = ['image', ({ detail }) => t('The service could not take an image or a file ({0}).', detail)];

/** Other servers name their errors in words, and often under the wrong status. The first match decides. */
const PHRASES: [RegExp, Meaning | number][] = [
  [/tool_use_failed/, BAD_CALL],
  [/(invalid|incorrect)[_ ]api[_ ]key|api key not valid/i, 401],
  [/max_(completion_)?tokens\W{0,3} (must|should) be|range of max_tokens/i, REFUSED],
  [
    /context[_ ](length|window|size|limit)|(prompt|input|request) (is )?too (long|large)|exceeds max length|range of input length|maximum (model|prompt|input) length|max_model_len|input (token count|length).{0,40}exceed|reduce the length of|`inputs` tokens|(输入|上下文).{0,12}(超长|过长|超过|超出)/i,
    1261,
  ],
  [/mmproj|image[_ ](url|input)|load image|content(\[\])?\.type|not a multimodal|cannot make GET request/i, NO_IMAGES],
  [
    /model_not_found|invalid[_ ]model|not a valid model|unknown model|supported (API )?model names|model\b.{0,100}\b(not found|does not exist)|no endpoints found for|模型不存在/i,
    1211,
  ],
  [/insufficient[_ ](quota|credits|balance)|key limit exceeded|余额不足/i, 402],
  [/data_inspection_failed|content[_ ]filter|input was flagged/i, 1301],
  [
    /--jinja|requires? --|--enable-auto-tool-choice|does not support tools|no endpoints found|cannot use both|chat template|more system memory/i,
    UNABLE,
  ],
];

export function describeFailure(failure: WireFailure, model: string): ServiceError {
  const { message: said = '', retryAfterMs } = failure;
  const waitsLong = retryAfterMs !== undefined && retryAfterMs > MAX_RETRY_AFTER_MS;
  const [kind, sentence] = meaningOf(failure, waitsLong);
  const facts: FailureFacts = {
    said,
    retryAfterMs,
    ...(RATE_LIMITS.includes(failure.code ?? failure.status ?? 0) ? { throttled: true } : {}),
    ...(sentence === noApi ? { noApi: true } : {}),
    ...(kind === 'quota'
      ? { resetsAt: resetTime(said) ?? (retryAfterMs ? Date.now() + retryAfterMs : undefined) }
      : {}),
    ...(kind === 'overflow' || kind === 'balance' ? statedSizes(said) : {}),
  };
  const quoted = Array.from(said).slice(0, MAX_QUOTED_CHARS).join('');
  const detail = [failure.code ?? failure.status, quoted].filter(Boolean).join(': ');
  return new ServiceError(kind, sentence({ ...facts, model, detail }), facts);
}

function meaningOf({ status, code, type = '', message = '' }: WireFailure, waitsLong: boolean): Meaning {
  const meaning = (number: number | undefined): Meaning | undefined => {
    const row = findRow(number);
    return row && [row[1], row[2]];
  };
  const byCode = meaning(code);
  if (byCode) return byCode;
  if (status === 429 && waitsLong) return ['quota', (facts) => withReset(t('The quota is used up.'), facts)];

  const phrase = status === 401 ? undefined : PHRASES.find(([pattern]) => pattern.test(`${type} ${message}`))?.[1];
  // A rate limit may well speak of tokens and context, and passes all the same.
  if (phrase && (status !== 429 || phrase === 402)) return typeof phrase === 'number' ? meaning(phrase)! : phrase;
  // An unknown business code under 429 is more likely a new quota than a rate limit.
  const byStatus = code && status === 429 ? undefined : meaning(status);
  if (byStatus) return byStatus;
  if (status ? status >= 500 : !code) return ['transient', internalError];
  return status === 400 || status === 422 ? REFUSED : ['fatal', REFUSED[1]];
}

const STATED_WINDOW =
  /(?:context (?:length|window|size|limit)|maximum (?:model|prompt|input) length)(?: is| of)?(?: only)? \(?(\d{3,})|\[1, ?(\d{3,})\]|must be <= (\d{3,})/i;
const STATED_INPUT =
  /(\d+) (?:in the messages|of (?:text|tool|image) input|input tokens|tokens from the input|`inputs` tokens)/g;

/** A host may refuse only the room that we asked for the reply: it does not fit, or the credit does not cover it. */
function statedSizes(said: string): Pick<FailureFacts, 'contextTokens' | 'roomTokens'> {
  const contextTokens = Number(STATED_WINDOW.exec(said)?.slice(1).find(Boolean)) || undefined;
  const input = [...said.matchAll(STATED_INPUT)].reduce((sum, match) => sum + Number(match[1]), 0);
  const left = contextTokens && input ? Math.floor(contextTokens * 0.98) - input : 0;
  const room = Number(/can only afford (\d+)/.exec(said)?.[1] ?? left);
  return { contextTokens, roomTokens: room >= MIN_ROOM_TOKENS ? room : undefined };
}

function noApi(): string {
  return t('No chat API answers at this address. Check the base URL.');
}

function tooLong({ contextTokens }: Facts): string {
  if (!contextTokens) return t('The chat is too long for this model. Shorten the message or start a new chat.');
  return t(
    'The chat is too long for this model, whose context is {0} tokens here. Start a new chat, or give it a larger context.',
    contextTokens,
  );
}

function internalError({ detail }: Facts): string {
  return quoting(t('The service had an internal error.'), detail);
}

function quoting(sentence: string, detail: string): string {
  return /\D/.test(detail) ? `${sentence} (${detail})` : sentence;
}

function findRow(code: number | undefined): Row | undefined {
  return ROWS.find(([codes]) => code !== undefined && codes.includes(code));
}

const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|ERR_SSL|ERR_TLS/;

/** The code of an error whose message is a sentence about the user's proxy. */
export const PROXY_FAILED = 'GLM_PROXY_FAILED';

export function describeConnectionFailure(error: unknown, origin: string): ServiceError {
  let cause = error as { cause?: unknown; code?: unknown; message?: unknown };
  while (cause.cause instanceof Error) cause = cause.cause;
  const reason = String(cause.message || cause.code);
  if (cause.code === PROXY_FAILED)
    return new ServiceError(/refused the login/.test(reason) ? 'fatal' : 'transient', reason);
  if (CERTIFICATE.test(String(cause.code))) {
    return new ServiceError(
      'fatal',
      t(
        'No secure connection to {0} ({1}). Check the base URL, or install the certificate of your proxy. The command line also takes it from SSL_CERT_FILE.',
        origin,
        reason,
      ),
    );
  }
  return new ServiceError('transient', t('The connection to {0} failed ({1}).', origin, reason));
}

/** Z.AI writes times in UTC+8 and names no zone. */
function resetTime(said: string): number | undefined {
  const [, day, time] = /(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)/.exec(said) ?? [];
  return Date.parse(`${day}T${time}+08:00`) || undefined;
}

function withReset(sentence: string, { resetsAt }: Facts): string {
  const next = resetsAt
    ? t('It resets at {0}. Wait until then, or switch to another connection.', localTime(resetsAt))
    : t('Wait for it to reset, or switch to another connection.');
  return `${sentence} ${next}`;
}

export function localTime(epochMs: number): string {
  return new Date(epochMs).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}
