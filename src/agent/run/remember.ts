import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { memoryFile, remember } from '../../workspace/setup/memory.ts';
import { plain } from './context-report.ts';
import type { Run } from './run.ts';
import { say } from './user-calls.ts';

/** `/remember`. The line reaches this chat as any changed rule does. */
export async function rememberLine(run: Run, text: string): Promise<void> {
  const { project, sources } = run.scope;
  const [root] = project.roots;
  if (!root) return say(run, t('No folder is open. Open the project that this is for.'));
  const where = t(
    'They are in {0}. "GLM Agent: Edit Remembered Lines" opens it.',
    `\`${memoryFile(sources.env, root)}\``,
  );
  if (!text) return say(run, `${t('Write a line after /remember, and it joins every chat of this project.')} ${where}`);
  try {
    const isNew = await remember(sources.env, root, text);
    say(
      run,
      `${isNew ? t('Added to the lines that join every chat of this project.') : t('That is among the remembered lines already.')} ${where}`,
    );
  } catch (error) {
    say(run, `${t('Nothing was remembered.')} ${plain(errorText(error))}`);
  }
}
