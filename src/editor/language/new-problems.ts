import { existsSync } from 'node:fs';
import * as vscode from 'vscode';
import type { Problem, ProblemReport } from '../../protocol/client-methods.ts';
import { allTabs, canonicalPath, editorUri, tabUri } from '../files/documents.ts';
import { askTypeScript, type DiagnosticsWatch, isTypeScript, publishedProblems } from './diagnostics.ts';

/** Open files that are checked as well, since an edit often breaks its callers. */
const NEIGHBOURS = 5;

interface Baseline {
  at: number;
  /** By canonical path. */
  problems: Map<string, Problem[]>;
}

/** Tells the errors that a write caused from those that were there before it. */
export class NewProblems {
  readonly #watch: DiagnosticsWatch;
  /** By chat, what was known before the writes that have not been asked about yet. */
  readonly #baselines = new Map<string, Baseline>();

  constructor(watch: DiagnosticsWatch) {
    this.#watch = watch;
  }

  async beforeWrite(sessionId: string, path: string): Promise<void> {
    const baseline = this.#baselines.get(sessionId) ?? { at: 0, problems: new Map() };
    this.#baselines.set(sessionId, baseline);
    const uri = editorUri(path);
    await Promise.all(
      [uri, ...neighbours(uri)].map(async (each) => {
        const key = canonicalPath(each.fsPath);
        if (baseline.problems.has(key)) return;
        baseline.problems.set(key, []);
        if (existsSync(key)) baseline.problems.set(key, (await askTypeScript(each)) ?? publishedProblems(each));
      }),
    );
    baseline.at = performance.now();
  }

  async report(sessionId: string, paths: string[], signal: AbortSignal): Promise<ProblemReport> {
    const baseline = this.#baselines.get(sessionId) ?? { at: 0, problems: new Map<string, Problem[]>() };
    this.#baselines.delete(sessionId);
    const report: ProblemReport = { problems: [], unchecked: [] };
    const add = (path: string, now: Problem[]): void =>
      void report.problems.push(
        ...addedErrors(baseline.problems.get(canonicalPath(path)) ?? [], now).map((problem) => ({ ...problem, path })),
      );

    await Promise.all(
      paths.map(async (path) => {
        const now = await this.#watch.check(editorUri(path), baseline.at, signal);
        if (now) add(path, now);
        else report.unchecked.push(path);
      }),
    );
    const written = new Set(paths.map(canonicalPath));
    await Promise.all(
      [...baseline.problems.keys()]
        .filter((path) => !written.has(path))
        .map(async (path) => {
          const uri = editorUri(path);
          add(path, (await askTypeScript(uri, signal)) ?? publishedProblems(uri));
        }),
    );
    return report;
  }
}

function neighbours(written: vscode.Uri): vscode.Uri[] {
  return allTabs()
    .flatMap((tab) => tabUri(tab) ?? [])
    .filter((uri) => uri.scheme === 'file' && isTypeScript(uri) === isTypeScript(written))
    .slice(0, NEIGHBOURS);
}

/** Lines move in an edit, so errors are matched by their text. */
function addedErrors(before: Problem[], after: Problem[]): Problem[] {
  const old = new Map<string, number>();
  for (const { message } of before) old.set(message, (old.get(message) ?? 0) + 1);
  return after.filter(({ severity, message }) => {
    const left = old.get(message) ?? 0;
    old.set(message, left - 1);
    return severity === 'error' && left <= 0;
  });
}
