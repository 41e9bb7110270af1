import * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { isAbsolute } from 'node:path';
import * as vscode from 'vscode';
import type { Files } from '../../client/workbench.ts';
import { readMeta, type WriteMeta } from '../../protocol/meta.ts';
import { toLf } from '../../system/text/lines.ts';
import type { NewProblems } from '../language/new-problems.ts';
import type { Checkpoints } from '../undo/checkpoints.ts';
import { canonicalPath } from './documents.ts';
import { FileState, staleFile } from './file-state.ts';

/** ACP's `fs/*` methods. */
export class EditorFiles implements Files {
  readonly #checkpoints: Checkpoints;
  readonly #problems: NewProblems;

  constructor(checkpoints: Checkpoints, problems: NewProblems) {
    this.#checkpoints = checkpoints;
    this.#problems = problems;
  }

  async read({ path, line, limit }: acp.ReadTextFileRequest): Promise<acp.ReadTextFileResponse> {
    const text = await (await FileState.read(absolute(path))).text();
    if (text === undefined) throw acp.RequestError.resourceNotFound(path);
    if (line == null && limit == null) return { content: text };
    const start = Math.max(0, (line ?? 1) - 1);
    const lines = text.split(/(?<=\n|\r(?!\n))/).slice(start, limit == null ? undefined : start + limit);
    return { content: lines.join('') };
  }

  async write(request: acp.WriteTextFileRequest): Promise<void> {
    if (!vscode.workspace.isTrusted) {
      throw new Error(t('Nothing is written in Restricted Mode. Trust this workspace first.'));
    }
    const path = canonicalPath(absolute(request.path));
    const { expectedText } = readMeta<WriteMeta>(request);
    // Only our own agent sends this, and only it asks for new problems afterwards.
    if (expectedText !== undefined) await this.#problems.beforeWrite(request.sessionId, path);

    await this.#checkpoints.change(request.sessionId, path, async (file) => {
      if (expectedText !== undefined && !sameText(await file.text(), expectedText)) throw staleFile(path);
      return file.encode(request.content);
    });
  }
}

function absolute(path: string): string {
  if (isAbsolute(path)) return path;
  throw new Error(t('The path {0} is relative. ACP needs an absolute one.', path));
}

/** A buffer evens out line endings, which is no change by the user. */
function sameText(actual: string | undefined, expected: string | null): boolean {
  return expected === null ? actual === undefined : actual !== undefined && toLf(actual) === toLf(expected);
}
