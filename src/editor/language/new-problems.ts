import { existsSync } from 'node:fs';
import * as vscode from 'vscode';
import type { Problem, ProblemReport } from '../../protocol/client-methods.ts';
import { allTabs, canonicalPath, editorUri, tabUri } from '../files/documents.ts';
import { askTypeScript, type DiagnosticsWatch, isTypeScript, publishedProblems } from './diagnostics.ts';

/** Open files that are checked as well, since an edit often breaks its callers. */
const NEIGHBOURS = 5;

interface Baseline {
  /** Both by canonical path. */
  writtenAt: Map<string, number>;
  problems: Map<string, Problem[]>;
}

/** Tells the errors that a write caused from those that were there before it. */
export class NewProblems {
  readonly #watch: DiagnosticsWatch;
  /** By chat, what was known before the writes that have not been asked about yet. */
  readonly #baselines = new Map<string, Baseline>();
  /** By chat, the languages that it knows to have no server. */
  readonly #told = new Map<string, Set<string>>();

  constructor(watch: DiagnosticsWatch) {
    this.#watch = watch;
  }

  async beforeWrite(sessionId: string, path: string): Promise<void> {
    const baseline = this.#baselines.get(sessionId) ?? newBaseline();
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
    baseline.writtenAt.set(canonicalPath(path), performance.now());
  }

  async report(sessionId: string, paths: string[], signal: AbortSignal): Promise<ProblemReport> {
    const baseline = this.#baselines.get(sessionId) ?? newBaseline();
    this.#baselines.delete(sessionId);
    const report: Required<ProblemReport> = { problems: [], unchecked: [], skipped: [], unserved: [] };
    const told = this.#told.get(sessionId) ?? new Set();
    this.#told.set(sessionId, told);
    const add = (path: string, now: Problem[]): void =>
      void report.problems.push(
        ...addedErrors(baseline.problems.get(canonicalPath(path)) ?? [], now).map((problem) => ({ ...problem, path })),
      );

    await Promise.all(
      paths.map(async (path) => {
        const check = await this.#watch.check(
          editorUri(path),
          baseline.writtenAt.get(canonicalPath(path)) ?? 0,
          signal,
        );
        if (check.outcome === 'answered') return add(path, check.problems);
        if (check.outcome === 'silent') return void report.unchecked.push(path);
        report.skipped.push(path);
        if (!check.language || told.has(check.language)) return;
        told.add(check.language);
        report.unserved.push(check.language);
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

function newBaseline(): Baseline {
  return { writtenAt: new Map(), problems: new Map() };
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
