import { t } from '@vscode/l10n';
import * as z from 'zod';
import { headOf } from '../../system/text/cut.ts';
import { fitsResult } from '../context/cut-result.ts';
import { withoutRefused } from '../log/ledger.ts';
import { type ChatRecord, ofType, type RecordOf } from '../log/records.ts';
import { describeResult, RESULT_INDEX, RESULT_PREFIX } from '../log/results.ts';
import { modelText } from '../log/user-content.ts';
import { pageBytes, pageOf, type PageWanted } from './reading/page.ts';
import { type Action, defineTool, type ToolContext, type ToolResult } from './tool.ts';

const AS_IT_WAS = '[This is the file as it was then. If it may have changed, read it by its own path.]';

/** Stands in for `read_file` in a subagent that may not read files, once a result of its own is folded or cut. */
export const readResultTool = defineTool({
  name: 'read_file',
  description: `Read a result that was folded or cut, by its path ${RESULT_PREFIX}ID. It reads no files.`,
  input: z.object({
    path: z.string().startsWith(RESULT_PREFIX),
    offset: z.number().optional().describe('First line'),
    limit: z.number().min(1).optional().describe('Lines'),
    column: z.number().min(1).optional(),
  }),
  kind: 'read',
  parallel: true,
  describe: async ({ path, ...wanted }, context) => readResult(path, wanted, context),
});

/** Reads from the run's own log, so nothing runs again, and the text is as it was then. It needs no approval. */
export function readResult(path: string, wanted: PageWanted, { history, maxTokens }: ToolContext): Action {
  const id = path.slice(RESULT_PREFIX.length).trim();
  const records = withoutRefused(history);
  const action = (title: string, result: () => ToolResult): Action => ({
    title,
    effects: [],
    run: async () => result(),
  });

  const result = records.filter(ofType('result')).findLast(({ card }) => card.toolCallId === id);
  if (result) return action(t('Read again: {0}', result.card.title), () => showAgain(result, wanted, maxTokens));
  const message = records.filter(ofType('user')).find((each) => each.id === id && !each.local);
  if (message)
    return action(t('Read an earlier message again'), () => ({ text: page(modelText(message), wanted, maxTokens) }));
  if (id === RESULT_INDEX)
    return action(t('List the earlier results'), () => ({ text: page(listResults(records), wanted, maxTokens) }));
  throw new Error(
    `No result has the id ${headOf(id, 100)}. read_file ${RESULT_PREFIX}${RESULT_INDEX} lists them. For a file of this name, put ./ before it.`,
  );
}

function showAgain(result: RecordOf<'result'>, wanted: PageWanted, maxTokens: number): ToolResult {
  const { card, text, whole = text, images } = result;
  const fromStart = (wanted.offset ?? 1) === 1 && (wanted.column ?? 1) === 1;
  const isFile = card.name === 'read_file' && card.locations !== undefined;
  const all = isFile ? `${whole}\n${AS_IT_WAS}` : whole;
  // What a write showed of its file lies in that call's arguments, not in its result.
  const seen = result.changed?.length ? undefined : result.seen;
  if (fromStart && !wanted.limit && fitsResult(all, maxTokens)) return { text: all, images, seen };
  return { text: page(all, wanted, maxTokens), images: fromStart ? images : undefined };
}

function page(text: string, wanted: PageWanted, maxTokens: number): string {
  return pageOf(text, { ...wanted, bytes: pageBytes(maxTokens), numbered: false }).text.toWellFormed();
}

function listResults(records: readonly ChatRecord[]): string {
  const lines = records.filter(ofType('result')).map((result) => {
    const { toolCallId, title } = result.card;
    return `${RESULT_PREFIX}${toolCallId} ${headOf(title.replace(/\s+/g, ' '), 120)} (${describeResult(result)})`;
  });
  return lines.reverse().join('\n') || 'There are no results yet.';
}
