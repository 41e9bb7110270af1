import type { Client, RequestOptions, Tool } from '@modelcontextprotocol/client';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import { errorText } from '../../system/errors.ts';
import { headOf } from '../../system/text/cut.ts';

const MAX_ENTRIES = 2000;
const MAX_PAGES = 100;

const text = z.string().optional().catch(undefined);
const named = { name: z.string().min(1), description: text };
/** An output schema is left out: the model reads a result whatever its shape. */
const tool = z.object({
  ...named,
  inputSchema: z.looseObject({
    type: z.literal('object').default('object'),
    properties: z.record(z.string(), z.unknown()).optional(),
    required: z.array(z.string()).optional(),
  }),
  annotations: z.object({ readOnlyHint: z.boolean().optional() }).optional().catch(undefined),
});
const argument = z.object({ ...named, required: z.boolean().nullish() });
const prompt = z.object({ ...named, arguments: z.array(argument).nullish() });
const resource = z.object({ ...named, uri: z.string() });
const template = z.object({ ...named, uriTemplate: z.string() });

export type RemotePrompt = z.infer<typeof prompt>;

export interface Lists {
  tools: Tool[];
  prompts: RemotePrompt[];
  resources: z.infer<typeof resource>[];
  resourceTemplates: z.infer<typeof template>[];
}

export type ListName = keyof Lists;

const SOURCES: Record<ListName, { method: string; entry: z.ZodType }> = {
  tools: { method: 'tools/list', entry: tool },
  prompts: { method: 'prompts/list', entry: prompt },
  resources: { method: 'resources/list', entry: resource },
  resourceTemplates: { method: 'resources/templates/list', entry: template },
};
const METHOD_NOT_FOUND = -32_601;

/** What a server offers. Each entry is checked by itself, since the SDK refuses a whole list for one bad entry. */
export class Offers implements Lists {
  tools: Lists['tools'] = [];
  prompts: Lists['prompts'] = [];
  resources: Lists['resources'] = [];
  resourceTemplates: Lists['resourceTemplates'] = [];
  readonly #skipped = new Map<ListName, string[]>();

  /** What was left out, each with its reason. */
  get skipped(): string[] {
    return [...this.#skipped.values()].flat();
  }

  async load(client: Client, name: ListName, options: RequestOptions): Promise<void> {
    const { method, entry } = SOURCES[name];
    const entries: unknown[] = [];
    const skipped: string[] = [];
    let cursor: string | undefined;
    for (let pages = 0; pages < MAX_PAGES && entries.length <= MAX_ENTRIES; pages++) {
      const request = { method, params: cursor ? { cursor } : {} };
      const page = await client.request(request, z.looseObject({ nextCursor: text }), options);
      for (const each of [page[name] ?? []].flat()) {
        const { data, error } = entry.safeParse(each);
        if (!error) entries.push(data);
        else skipped.push(t('{0} (bad {1})', headOf(String(Object(each).name), 80), error.issues[0]!.path.join('.')));
      }
      cursor = page.nextCursor;
      if (!cursor) break;
    }
    if (cursor || entries.length > MAX_ENTRIES)
      skipped.push(t('{0} past the first {1}', name, Math.min(entries.length, MAX_ENTRIES)));
    Object.assign(this, { [name]: entries.slice(0, MAX_ENTRIES) });
    this.#skipped.set(name, skipped);
  }

  /** For a list that the server is of use without. It keeps what it had. */
  async tryLoad(client: Client, name: ListName, options: RequestOptions): Promise<void> {
    await this.load(client, name, options).catch((error: unknown) => {
      if (Object(error).code !== METHOD_NOT_FOUND)
        this.#skipped.set(name, [`${name} (${headOf(errorText(error), 200)})`]);
    });
  }
}
