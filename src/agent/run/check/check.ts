import { t } from '@vscode/l10n';
import { checkKey, hasQuotaMonitor } from '../../../glm/account.ts';
import type { Patience } from '../../../glm/chat.ts';
import type { Endpoint } from '../../../glm/endpoint.ts';
import { saidOf, silentLimit } from '../../../glm/served.ts';
import type { CheckReport } from '../../../protocol/agent-methods.ts';
import type { AgentHost } from '../../../protocol/settings.ts';
import { errorText } from '../../../system/errors.ts';
import { homeFolder } from '../../../system/folders.ts';
import type { ChatSettings } from '../../context/chat-settings.ts';
import { MIN_WINDOW_TOKENS } from '../../context/model-limits.ts';
import { priceOfSearch } from '../../tools/web/paid-search.ts';
import { WebTools } from '../../tools/web/web-tools.ts';
import { Models } from '../models.ts';
import { smallWindowSentence } from '../prepare.ts';
import { describeWindow } from '../usage-report.ts';
import { ChatProbes, MAX_PROBE_TOKENS } from './chat-probes.ts';
import { failed, type Finding, findingLine, limited, ok, safeToPaste, skipped } from './report.ts';

/** A check should say what is wrong, not outwait it. A local server may need a while to load its model. */
const BRIEF: Patience = { maxAttempts: 2, firstDelayMs: 1000, maxDelayMs: 1000, stallMs: 120_000 };
const BLUE_SQUARE =
  'data:image/png;base64,iVBORw0KGgoAAAANSUhEUgAAAEAAAABACAIAAAAlC+aJAAAAS0lEQVR42u3PQQkAAAgAsetfWiP4FgYrsGqeExAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBA4LMf88OL0EKXAAAAAAElFTkSuQmCC';

export interface CheckOptions {
  host: AgentHost;
  settings: ChatSettings;
  /** Unset, the model of a new chat. */
  model?: string;
  signal: AbortSignal;
  /** Gets each line as soon as it is known. */
  onLine?(line: string): void;
}

interface Subject {
  models: Models;
  settings: ChatSettings;
  endpoint: Endpoint;
  modelId: string;
  signal: AbortSignal;
}

/** Tries all that a chat needs of a connection, with four small requests and one web search. */
export async function checkConnection({ host, settings, model, signal, onLine }: CheckOptions): Promise<CheckReport> {
  const models = new Models(host, BRIEF, signal);
  await models.discover(settings);
  const endpoint = models.usableEndpoint(settings);
  const modelId = model ?? models.defaultId(settings);
  const wasUnloaded = silentLimit(models.served(settings), modelId) === 'unloaded';
  const keys = [settings, ...(settings.connections ?? [])].flatMap(({ apiKey }) => apiKey?.trim() ?? []);
  const report: CheckReport = { lines: [], usable: true };
  const print = (line: string): void => {
    const safe = safeToPaste(line, { endpoint, keys, home: homeFolder(host.env) });
    report.lines.push(safe);
    onLine?.(safe);
  };
  /** `onError` says how much it matters. */
  const check = async (name: string, probe: () => Finding | Promise<Finding>, onError = failed): Promise<void> => {
    let finding: Finding;
    try {
      finding = report.usable ? await probe() : skipped();
    } catch (error) {
      signal.throwIfAborted();
      finding = onError(errorText(error));
    }
    if (finding.state === 'failed') report.usable = false;
    print(findingLine(name, finding));
  };
  // Past a failure nothing is tried, so only the first check can meet an endpoint that cannot be used.
  const subject = (): Subject => ({ models, settings, endpoint: models.endpoint(settings), modelId, signal });
  let probes: ChatProbes | undefined;
  const chat = (): ChatProbes =>
    (probes ??= new ChatProbes(models, models.endpoint(settings), models.describe(modelId, settings), signal));

  print(`GLM Agent ${host.version}, ${process.platform} ${process.arch}, Node ${process.versions.node}`);
  const place = endpoint ? `${endpoint.host.name}, ${endpoint.origin}` : '?';
  print(t('Connection "{0}" ({1}), model {2}', settings.connectionName, place, modelId));
  await check(t('Key'), () => key(subject()));
  await check(t('Model list'), () => modelList(subject()));
  await check(t('Streaming'), () => chat().streaming());
  if (wasUnloaded) await check(t('Context'), () => loadedContext(subject()));
  await check(t('Reasoning'), () => chat().reasoning());
  await check(t('Tool call'), () => chat().toolCall());
  await check(t('Follow-up'), () => chat().followUp());
  await check(t('Cache'), () => chat().cache());
  await check(t('Vision'), () => vision(subject()), limited);
  await check(t('Web'), () => web(subject(), host.version), limited);
  await check(t('Quota'), () => quota(subject()), limited);
  print(report.usable ? t('Chats can work on this connection.') : t('Chats cannot work until the failure is mended.'));
  return report;
}

async function key({ endpoint, signal }: Subject): Promise<Finding> {
  const { verdict, text } = await checkKey(endpoint, signal);
  return { accepted: ok, unknown: skipped, refused: failed, unreachable: failed }[verdict](text);
}

function modelList({ models, settings, modelId }: Subject): Finding {
  const list = models.served(settings);
  const { host, models: served } = list;
  const { contextTokens } = models.describe(modelId, settings);
  if (served.size === 0) return limited(t('The host lists no models. Name the model and its context size yourself.'));
  if (!saidOf(list, modelId) && !host.listLags) {
    return limited(
      t('{0} is not among the {1} listed. Try {2}.', modelId, served.size, models.offeredIds(settings)[0]!),
    );
  }
  if (silentLimit(list, modelId) === 'unloaded')
    return ok(t('{0} listed. {1} is not loaded yet.', served.size, modelId));
  if (contextTokens < MIN_WINDOW_TOKENS) return limited(smallWindowSentence(contextTokens));
  return ok(t('{0} listed. {1} has {2} tokens of context.', served.size, modelId, contextTokens));
}

/** After the first reply, for which the host has loaded the model. */
function loadedContext({ models, settings, modelId }: Subject): Finding {
  const { contextTokens } = models.describe(modelId, settings);
  if (silentLimit(models.served(settings), modelId) === 'unloaded')
    return skipped(t('The host does not say. {0} tokens are assumed.', contextTokens));
  if (contextTokens < MIN_WINDOW_TOKENS) return limited(smallWindowSentence(contextTokens));
  return ok(t('{0} was loaded with {1} tokens.', modelId, contextTokens));
}

async function vision({ models, settings, modelId, signal }: Subject): Promise<Finding> {
  const id = models.visionId(settings, modelId);
  if (!id) return skipped(t('This connection has no model that can see. Name one in the setting visionModel.'));
  const input = [
    { type: 'image_url' as const, image_url: { url: BLUE_SQUARE } },
    { type: 'text' as const, text: 'Name the colour of this image in one English word.' },
  ];
  const { text } = await models.eyes(settings, modelId)({ input, maxTokens: MAX_PROBE_TOKENS }, signal);
  return /blue|蓝/i.test(text)
    ? ok(t('{0} saw the test image.', id))
    : limited(t('{0} did not see the test image. Name another model in the setting visionModel.', id));
}

async function web({ endpoint, signal }: Subject, version: string): Promise<Finding> {
  if (!endpoint.host.services) return skipped(t('This host has no web search. An MCP server can add one.'));
  if (priceOfSearch(endpoint))
    return skipped(t('Each search is charged, so none was tried. A chat asks before its first.'));
  const tools = new WebTools(version);
  try {
    const found = await tools.countResults(endpoint, 'TypeScript handbook', signal);
    return found > 0 ? ok(t('A search gave results.')) : limited(t('A search gave no results. Try again later.'));
  } finally {
    await tools.dispose();
  }
}

async function quota({ models, settings, endpoint }: Subject): Promise<Finding> {
  if (!hasQuotaMonitor(endpoint)) return skipped(t('Only the Coding Plan reports one.'));
  const windows = await models.quota(settings);
  if (windows.length === 0)
    return limited(t('The service reports no plan usage. Check that this is a Coding Plan key.'));
  return ok(windows.map(describeWindow).join('; '));
}
