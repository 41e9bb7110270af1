import { t } from '@vscode/l10n';
import { errorCode } from '../../system/errors.ts';

/** A chat could not be read or saved. Its message is a sentence for the user. */
export class StoreError extends Error {}

export function describeWriteFailure(error: unknown, folder: string): StoreError {
  if (error instanceof StoreError) return error;
  const code = errorCode(error) ?? String(error);
  return new StoreError(
    code === 'ENOSPC' || code === 'EDQUOT'
      ? t('The chat cannot be saved because the disk that holds {0} is full. Free some space, then retry.', folder)
      : t(
          'The chat cannot be saved in {0} ({1}). Make that folder writable, or set ACP_GLM_SESSION_DIR.',
          folder,
          code,
        ),
  );
}
