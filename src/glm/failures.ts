import { t } from '@vscode/l10n';
import { type FailureKind, ServiceError } from './service-error.ts';

export interface WireFailure {
  status?: number;
  code?: unknown;
  message?: unknown;
  retryAfter?: string | null;
}

interface Facts {
  model: string;
  detail: string;
}

type Row = [codes: number[], kind: FailureKind, sentence: (facts: Facts) => string];

// Messages may arrive in Chinese, so the code decides.
const ROWS: Row[] = [
  [[401, 1000, 1001, 1002, 1003, 1004], 'auth', () => t('The API key was refused. Set a valid key for this region.')],
  [[1005], 'auth', () => t('The account needs two-factor sign-in. Complete it in the Z.AI console, then retry.')],
  [[1315], 'auth', () => t('This key works only with an enterprise package. Set another key.')],
  [
    [402, 1113],
    'fatal',
    () => t('The account has no balance for this request. Check that the billing setting matches your key, or top up.'),
  ],
  [
    [1100, 1110, 1111, 1112, 1121],
    'fatal',
    ({ detail }) => t('Z.AI reports a problem with the account ({0}). Check it in the Z.AI console.', detail),
  ],
  [[403, 1220], 'model', ({ model }) => t('This key has no permission to use {0}. Choose another model.', model)],
  [[1211, 1212], 'model', ({ model }) => t('The service does not offer {0}. Choose another model.', model)],
  [[1311], 'model', ({ model }) => t('Your plan does not include {0}. Choose another model.', model)],
  [[404, 405, 1221, 1222], 'fatal', () => t('No chat API answers at this address. Check the base URL.')],
  [[407], 'fatal', () => t('The proxy asks for a sign-in. Add the user name and password to your proxy setting.')],
  [[413, 1261], 'overflow', () => t('The chat is too long for this model. Shorten the message or start a new chat.')],
  [[1300, 1301], 'filtered', () => t('The content filter of the service stopped this. Rephrase the request.')],
  [[429, 1302, 1303], 'transient', () => t('The service is limiting the rate of requests.')],
  [[529, 1305, 1312], 'transient', () => t('The service is overloaded.')],
  [[408, 1120, 1200, 1230, 1231, 1234], 'transient', () => t('The service had an internal error.')],
  [[1308, 1316, 1318, 1320], 'quota', ({ detail }) => withReset(t('The five-hour quota is used up.'), detail)],
  [[1310, 1317, 1319, 1321], 'quota', ({ detail }) => withReset(t('The weekly or monthly quota is used up.'), detail)],
  [[1304], 'quota', ({ detail }) => withReset(t('The daily quota is used up.'), detail)],
  [[1309, 1314], 'fatal', () => t('The plan has expired. Renew it, or switch to pay as you go.')],
  [[1313], 'fatal', () => t('Z.AI has restricted this account under its fair-use policy. Appeal in the Z.AI console.')],
];

/** Other OpenAI-compatible servers name their errors in words. */
const NAMED_CODES: [RegExp, number][] = [
  [/context[_ ](length|window|size)|prompt (is )?too long|exceeds max length/i, 1261],
  [/model_not_found|model\b.{0,100}\b(not found|does not exist)/i, 1211],
  [/insufficient_quota/, 1113],
];

export function describeFailure(failure: WireFailure, model: string): ServiceError {
  const detail = typeof failure.message === 'string' ? failure.message.trim().slice(0, 300) : '';
  const code =
    Number(failure.code) >= 1000
      ? Number(failure.code)
      : Number(/^\[(\d{4})\]/.exec(detail)?.[1]) ||
        NAMED_CODES.find(([pattern]) => pattern.test(`${String(failure.code)} ${detail}`))?.[1];
  const status = failure.status ?? (Number(failure.code) < 1000 ? Number(failure.code) || undefined : undefined);
  // An unknown business code under 429 is more likely a new quota than a rate limit.
  const fallback = code && status === 429 ? undefined : status;
  const row = findRow(code) ?? findRow(fallback);
  if (row) return new ServiceError(row[1], row[2]({ model, detail }), retryAfterMs(failure.retryAfter));

  const reason = [code ?? status, detail].filter(Boolean).join(': ');
  if (status ? status >= 500 : !code) {
    return new ServiceError('transient', t('The service had an internal error.'), retryAfterMs(failure.retryAfter));
  }
  return new ServiceError(
    status === 400 || status === 422 ? 'bad_request' : 'fatal',
    t('The service refused the request ({0}). Try another model or a new chat.', reason),
  );
}

function findRow(code: number | undefined): Row | undefined {
  return ROWS.find(([codes]) => code !== undefined && codes.includes(code));
}

const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|ERR_SSL|ERR_TLS/;

export function describeConnectionFailure(error: unknown, origin: string): ServiceError {
  let cause = error as { cause?: unknown; code?: unknown; message?: unknown };
  while (cause.cause instanceof Error) cause = cause.cause;
  const reason = String(cause.message || cause.code);
  if (CERTIFICATE.test(String(cause.code))) {
    return new ServiceError(
      'fatal',
      t(
        'No secure connection to {0} ({1}). Check the base URL, or install the certificate of your proxy.',
        origin,
        reason,
      ),
    );
  }
  return new ServiceError('transient', t('The connection to {0} failed ({1}).', origin, reason));
}

function withReset(sentence: string, detail: string): string {
  // The service writes times in UTC+8 and names no zone.
  const [, day, time] = /(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)/.exec(detail) ?? [];
  const reset = Date.parse(`${day}T${time}+08:00`);
  const next = Number.isNaN(reset)
    ? t('Wait for it to reset, or switch to pay as you go.')
    : t('It resets at {0}; wait until then, or switch to pay as you go.', localTime(reset));
  return `${sentence} ${next}`;
}

export function localTime(epochMs: number): string {
  return new Date(epochMs).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

function retryAfterMs(header: string | null | undefined): number | undefined {
  if (!header) return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait >= 0 ? wait : undefined;
}
