import { t } from '@vscode/l10n';
import type { Input } from './config.ts';

/** What a 401 said about signing in. */
export interface Challenge {
  resourceMetadataUrl?: URL;
  scope?: string;
}

export class NeedsSignIn extends Error {
  readonly challenge: Challenge;

  constructor(challenge: Challenge) {
    super(t('It needs you to sign in (HTTP 401).'));
    this.challenge = challenge;
  }
}

export class NeedsInput extends Error {
  readonly inputs: Input[];

  constructor(inputs: Input[]) {
    super(t('It needs a value for {0}.', inputs.map(({ id }) => `\${input:${id}}`).join(', ')));
    this.inputs = inputs;
  }
}

/** The need behind an error, which the client library may have wrapped. */
export function needOf(error: unknown): NeedsSignIn | NeedsInput | undefined {
  if (error instanceof NeedsSignIn || error instanceof NeedsInput) return error;
  return error instanceof Error ? needOf(error.cause) : undefined;
}
