import { t } from '@vscode/l10n';
import { resultsRoom, resultTokens } from '../context/budget.ts';
import { estimateTokens } from '../context/clip.ts';
import { cutResult } from '../context/cut-result.ts';
import type { ToolResult } from '../tools/tool.ts';
import { type Run, windowOf } from './run.ts';

export function maxResultTokens(run: Run): number {
  return resultTokens(run.conversation.ledger, windowOf(run));
}

/** What the model is sent of a result. Half of a skill would be followed as if it were all, so it may take all the room. */
export function fitResult(
  run: Run,
  callId: string,
  { text, instructionsOf }: ToolResult,
  maxTokens: number,
): ReturnType<typeof cutResult> {
  if (!instructionsOf) return cutResult(text, callId, maxTokens);
  const tokens = estimateTokens(text);
  if (tokens <= Math.max(maxTokens, resultsRoom(run.conversation.ledger, windowOf(run)))) return { text };
  run.scope.updates.warnOnce(
    t(
      'The skill in {0} is about {1} tokens, too long for this model to hold at once, so it reads it in parts. Shorten it, or choose a model with a larger context.',
      instructionsOf,
      tokens.toLocaleString(),
    ),
  );
  return cutResult(text, callId, maxTokens);
}
