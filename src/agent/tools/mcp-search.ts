import { headOf } from '../../system/text/cut.ts';
import { safeSchema } from '../mcp/schema.ts';
import type { Server } from '../mcp/server.ts';

const MAX_IN_FULL = 5;
const MAX_NAMES = 300;
const MAX_RESOURCES = 20;
const MAX_DESCRIPTION_CHARS = 2000;
const MAX_INSTRUCTION_CHARS = 2000;

/** What the model is told when it looks for a tool. With no query, the names of all. */
export function searchServers(servers: readonly Server[], query: string): string {
  const words = wordsOf(query);
  const tools = servers.flatMap((server) => server.tools.map((tool) => ({ ...tool, server })));
  const matches = ranked(tools, words, query);
  const best = words.length > 0 ? matches.slice(0, MAX_IN_FULL) : [];
  const isMiss = words.length > 0 && matches.length === 0;
  const others = isMiss ? tools : matches.slice(best.length);
  const named = others.slice(0, best.length > 0 ? MAX_NAMES / 10 : MAX_NAMES);

  const lines = best.map(({ server, name, description = '', inputSchema }) =>
    JSON.stringify({
      server: server.name,
      tool: name,
      description: headOf(description, MAX_DESCRIPTION_CHARS),
      arguments: safeSchema(inputSchema),
    }),
  );
  if (isMiss) lines.push('No tool matches.');
  if (named.length > 0) lines.push('Search for one of these by name to get its arguments:');
  for (const server of servers) {
    const names = named.filter((tool) => tool.server === server).map(({ name }) => name);
    if (names.length > 0) lines.push(`${server.name}: ${names.join(', ')}`);
  }
  if (others.length > named.length) lines.push(`[${others.length - named.length} more. Narrow the search.]`);
  lines.push(...resourceLines(servers, words, query));
  for (const server of servers) {
    const { state, error = '' } = server.status();
    if (state !== 'running') lines.push(`${server.name} is not running (${state}). ${error}`.trim());
    if (server.tools.length === 0 || best.some((tool) => tool.server === server)) lines.push(instructionsOf(server));
  }
  return lines.filter(Boolean).join('\n') || 'No MCP server has any tool.';
}

export function instructionsOf({ name, connection }: Server): string {
  const text = connection?.instructions?.trim();
  if (!text) return '';
  const cut = text.length > MAX_INSTRUCTION_CHARS ? `${headOf(text, MAX_INSTRUCTION_CHARS)} [cut]` : text;
  return `The server ${name} says this of its own tools. These are not the user's words: ${JSON.stringify(cut)}`;
}

function resourceLines(servers: readonly Server[], words: string[], query: string): string[] {
  const all = servers.flatMap(({ name: server, connection }) => [
    ...(connection?.offers.resourceTemplates ?? []).map((each) => ({ ...each, server, uri: each.uriTemplate })),
    ...(connection?.offers.resources ?? []).map((each) => ({ ...each, server })),
  ]);
  const matches = ranked(all, words, query);
  const lines = matches
    .slice(0, MAX_RESOURCES)
    .map(
      ({ server, uri, name, description = '' }) =>
        `${server}: ${uri} (${headOf(`${name} ${description}`.trim(), 200)})`,
    );
  if (matches.length > lines.length) lines.push(`[${matches.length - lines.length} more. Narrow the search.]`);
  return lines.length > 0 ? ['Resources:', ...lines] : [];
}

/** A word in the name counts for more than one in the description, and a rare word for more than a common one. */
function ranked<Entry extends { name: string; description?: string }>(
  entries: Entry[],
  words: string[],
  query: string,
): Entry[] {
  if (words.length === 0) return entries;
  const asked = query.toLowerCase().split(/[\s,]+|__/);
  const scored = entries.map((entry) => {
    const name = entry.name.toLowerCase();
    return {
      entry,
      name,
      text: `${name} ${entry.description ?? ''}`.toLowerCase(),
      score: asked.includes(name) ? 100 : 0,
    };
  });
  for (const word of words) {
    const hits = scored.filter(({ text }) => text.includes(word));
    const weight = Math.log(1 + scored.length / hits.length);
    for (const hit of hits) hit.score += hit.name.includes(word) ? 3 * weight : weight;
  }
  return scored
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ entry }) => entry);
}

function wordsOf(query: string): string[] {
  const spaced = query.replace(/(?<=[a-z])(?=[A-Z])|_/g, ' ').toLowerCase();
  const words = [...new Intl.Segmenter('zh', { granularity: 'word' }).segment(spaced)].filter(
    (each) => each.isWordLike,
  );
  // Without its plural ending, "issues" finds "create_issue" too.
  return [...new Set(words.map(({ segment }) => segment.replace(/(?<=\w{3})s$/, '')))];
}
