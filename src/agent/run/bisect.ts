import { t } from '@vscode/l10n';
import type { Bisected } from '../../protocol/proof.ts';
import { errorText } from '../../system/errors.ts';
import { shortName } from '../../system/paths.ts';
import { headOf } from '../../system/text/cut.ts';
import { permitInCopies } from './copy-command.ts';
import type { Run } from './run.ts';
import { say } from './user-calls.ts';

const RUN_SECONDS = 600;
const NAMED_FILES = 10;
const TITLE_CHARS = 200;

/** `/bisect`. It asks the model nothing. */
export async function bisect(run: Run, command: string): Promise<void> {
  const { scope, signal } = run;
  const { trials } = scope.project;
  if (!command) return say(run, t('Name the command that has begun to fail, as in `/bisect npm test`.'));
  if (!trials) return say(run, t('This editor keeps no history of the project. Start glm-agent with --local-tools.'));
  try {
    const permitted = await permitInCopies(run, command, RUN_SECONDS);
    scope.updates.event({ type: 'busy', text: t('Trying earlier steps in a copy of the project…') });
    report(run, command, await trials.bisect(permitted, signal));
  } catch (error) {
    signal.throwIfAborted();
    say(run, `${t('Nothing was found, since the command could not be run.')} ${errorText(error)}`);
  }
}

function report(run: Run, command: string, result: Bisected): void {
  const { project, updates } = run.scope;
  if (result.outcome === 'failed_before') {
    const text = t(
      "It fails before this chat's first step too, or cannot run in a copy, which has no network and no `.git`.",
    );
    return say(run, result.output ? `${text}\n\n${fenced(result.output)}` : text);
  }
  if (result.outcome !== 'found')
    return say(
      run,
      result.outcome === 'passes'
        ? t('It passes in a copy of the project as it is now. If it fails for you, the cause is in no saved file.')
        : t('This chat has changed no file yet, so none of its steps is the cause.'),
    );
  const { step, number, steps, runs, output } = result;
  const names = step.changes.slice(0, NAMED_FILES).map(({ path }) => shortName(project.roots, path));
  const files = [...names, ...(step.total > names.length ? [t('…and {0} more', step.total - names.length)] : [])];
  const what = step.title ? `$ ${headOf(step.title, TITLE_CHARS)}` : step.action === 'edit' ? t('Edit') : t('Restored');
  const said = output ? [t('After it, the command says:'), fenced(output)] : [];
  const facts = [fenced([what, ...files.map((name) => `  ${name}`)].join('\n')), ...said].join('\n\n');
  say(run, `${t('It began to fail at step {0} of {1}, as {2} runs show:', number, steps, runs)}\n\n${facts}`);
  const task = `${t('This command began to fail after the step below. Find out why, and fix it.')}\n\n${fenced(command)}\n\n${facts}`;
  updates.event({ type: 'bisected', operationId: step.id, task });
}

function fenced(text: string): string {
  const fence = '`'.repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return `${fence}\n${text}\n${fence}`;
}
