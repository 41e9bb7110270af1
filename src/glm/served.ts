import { type Endpoint, lookUp } from './endpoint.ts';
import { type Host, HOSTS, OTHER_HOST } from './hosts.ts';
import { countOf, type Row, rowOf, rowsOf, textOf } from './json.ts';
import { ECONOMY_MODEL, findModel, glmFirst, isListedAnywhere, listedModelIds, type Model } from './models.ts';

const MAX_MODELS = 5000;
const MAX_OFFERED = 200;

/** What a host says of one model. */
interface ServedModel {
  contextTokens?: number;
  maxOutputTokens?: number;
  vision?: boolean;
  thinks?: boolean;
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
  };
}

/** The model as this host serves it: its family's abilities, corrected by what the host says. */
export function servedModel({ host, models }: Served, id: string): Model {
  const model = findModel(id);
  const said = models.get(model.id) ?? {};
  const ownEfforts = model.efforts.length === 0 && said.thinks ? (['low', 'high'] as const) : model.efforts;
  return {
    ...model,
    contextTokens: said.contextTokens ?? model.contextTokens,
    maxOutputTokens: said.maxOutputTokens ?? model.maxOutputTokens,
    vision: said.vision ?? model.vision,
    efforts: said.thinks === false ? [] : ownEfforts.filter((effort) => effort !== 'max' || !host.lacksMax),
  };
}

/** The picker's models, the default first. */
export function offeredModelIds({ billing }: Endpoint, { host, models }: Served): string[] {
  const served = glmFirst([...models.keys()]);
  if (served.length > 0 && !host.listLags) return served.slice(0, MAX_OFFERED);
  return [...listedModelIds(billing), ...served.filter((id) => !isListedAnywhere(id))].slice(0, MAX_OFFERED);
}
