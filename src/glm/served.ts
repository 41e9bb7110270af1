import { type Endpoint, lookUp } from './endpoint.ts';
import { type Host, HOSTS, OTHER_HOST } from './hosts.ts';
import { countOf, type Row, rowOf, rowsOf, textOf } from './json.ts';
import {
  ECONOMY_MODEL,
  type Effort,
  EFFORTS,
  findModel,
  glmFirst,
  isListedAnywhere,
  listedModelIds,
  MAX_OUTPUT_TOKENS,
  type Model,
} from './models.ts';

const MAX_MODELS = 5000;
const MAX_OFFERED = 200;
/** What hosts call our levels, the nearest first. */
const LEVEL_NAMES = { low: ['low', 'minimal'], high: ['high', 'medium'], max: ['max', 'xhigh'] };

/** What a host says of one model. */
interface ServedModel {
  contextTokens?: number;
  maxOutputTokens?: number;
  vision?: boolean;
  thinks?: boolean;
  alwaysThinks?: boolean;
  /** The only levels of effort that it takes. */
  levels?: unknown[];
}

/** What an endpoint's model list tells. */
export interface Served {
  host: Host;
  /** Empty where the list could not be read. */
  models: ReadonlyMap<string, ServedModel>;
}

/** It never throws: without a list, the endpoint's address and our own table have to do. */
export async function fetchServed(endpoint: Endpoint, signal: AbortSignal): Promise<Served> {
  const read = async (url: string): Promise<unknown> => {
    const answer = await lookUp(endpoint, url, signal).catch(() => undefined);
    return answer?.body;
  };
  const list = await read(`${endpoint.baseUrl}/models`);
  const rows = rowsOf(Array.isArray(list) ? list : rowOf(list).data)
    .filter(({ id }) => /^\S{1,200}$/.test(textOf(id)))
    .slice(0, MAX_MODELS);
  const host = endpoint.hostIsCertain ? endpoint.host : recognise(endpoint.host, rows);
  const details = rowOf(host.detailsPath && rows.length > 0 ? await read(endpoint.origin + host.detailsPath) : {});
  const more = [...rowsOf(rowOf(list).models), ...rowsOf(details.data ?? details.models)];
  const moreById = new Map(more.map((row) => [row.id ?? row.name, row]));
  return { host, models: new Map(rows.map((row) => [textOf(row.id), readModel({ ...moreById.get(row.id), ...row })])) };
}

/** The host that a model list shows. */
export function recognise(guess: Host, rows: Row[]): Host {
  if (rows.length === 0) return guess;
  // OpenRouter names no owner, and nobody else has this field.
  const owners = new Set(rows.map((row) => (row.top_provider ? 'openrouter' : textOf(row.owned_by).toLowerCase())));
  // A gateway lists the models of many owners, and is none of them.
  const owner = HOSTS.find((host) => [...owners].every((name) => host.owners?.includes(name)));
  if (owner) return owner;
  // A relay at Z.AI's path stands for Z.AI only if it has Z.AI's present models.
  const isRelay = ['glm-5.3', ECONOMY_MODEL].every((id) => rows.some((row) => row.id === id));
  return guess.listLags && !isRelay ? OTHER_HOST : guess;
}

function readModel(row: Row): ServedModel {
  const provider = rowOf(row.top_provider);
  const inputs = rowOf(row.architecture).input_modalities ?? row.input_modalities;
  const { capabilities, supported_parameters: parameters } = row;
  const { mandatory, supported_efforts: levels } = rowOf(row.reasoning);
  const sees = [
    Array.isArray(inputs) ? inputs.includes('image') : undefined,
    row.type === 'vlm' || row.type === 'llm' ? row.type === 'vlm' : undefined,
    Array.isArray(capabilities)
      ? capabilities.includes('multimodal') || capabilities.includes('vision')
      : rowOf(capabilities).vision,
  ];
  return {
    // The size that the server runs with comes before the size that the model could have.
    contextTokens: countOf(
      row.loaded_context_length,
      rowOf(row.meta).n_ctx,
      row.max_model_len,
      provider.context_length,
      row.context_length,
      row.context_window,
      row.max_context_length,
    ),
    maxOutputTokens: countOf(provider.max_completion_tokens, row.max_completion_tokens, row.max_output_tokens),
    vision: sees.find((answer) => typeof answer === 'boolean'),
    thinks: Array.isArray(parameters) ? parameters.includes('reasoning') : undefined,
    alwaysThinks: mandatory === true,
    levels: Array.isArray(levels) ? levels : undefined,
  };
}

/** The model as this host serves it: its family's abilities, corrected by what the host says. */
export function servedModel(served: Served, id: string): Model {
  const model = findModel(id);
  const said = saidOf(served, model.id) ?? {};
  // A router lists the largest limit of all its providers, and sends a request only to those that can meet it.
  const canWrite = model.family ? model.maxOutputTokens : MAX_OUTPUT_TOKENS;
  return {
    ...model,
    contextTokens: said.contextTokens ?? model.contextTokens,
    maxOutputTokens: Math.min(said.maxOutputTokens ?? model.maxOutputTokens, canWrite),
    vision: said.vision ?? model.vision,
    ...servedEfforts(served.host, model, said),
  };
}

/** Ollama lists a model with the tag that its name may leave out. */
export function saidOf({ models }: Served, id: string): ServedModel | undefined {
  return models.get(id) ?? models.get(`${id}:latest`);
}

/** The size beyond which the host cuts a request in silence. `unloaded` until it has loaded the model and can tell. */
export function silentLimit(served: Served, id: string): number | 'unloaded' | undefined {
  const said = served.host.cutsInSilence ? saidOf(served, id) : undefined;
  return said && (said.contextTokens ?? 'unloaded');
}

function servedEfforts(host: Host, model: Model, said: ServedModel): Pick<Model, 'efforts' | 'effortNames'> {
  if (said.thinks === false) return { efforts: [] };
  const isAllowed = (effort: Effort): boolean =>
    !(effort === 'off' && said.alwaysThinks) && !(effort === 'max' && host.lacksMax);
  const own: readonly Effort[] = model.efforts.length === 0 && said.thinks ? ['low', 'high'] : model.efforts;
  const listed = Object.entries(LEVEL_NAMES).flatMap(([effort, names]) => {
    const name = names.find((each) => said.levels?.includes(each));
    return name ? [[effort, name] as const] : [];
  });
  if (listed.length === 0) return { efforts: own.filter(isAllowed) };
  const effortNames = Object.fromEntries(listed);
  const has = (effort: Effort): boolean => (effort === 'off' ? own.includes(effort) : effort in effortNames);
  return { efforts: EFFORTS.filter(has).filter(isAllowed), effortNames };
}

/** The picker's models, the default first. */
export function offeredModelIds({ billing }: Endpoint, { host, models }: Served): string[] {
  const served = glmFirst([...models.keys()]);
  if (served.length > 0 && !host.listLags) return served.slice(0, MAX_OFFERED);
  return [...listedModelIds(billing), ...served.filter((id) => !isListedAnywhere(id))].slice(0, MAX_OFFERED);
}
