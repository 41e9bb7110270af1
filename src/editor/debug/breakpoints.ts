import * as vscode from 'vscode';
import type { Breakpoint } from '../../protocol/debug.ts';
import { canonicalPath, editorUri } from '../files/documents.ts';
import { rememberBreakpoints } from './leftovers.ts';

/** The agent's breakpoints. They stand beside the user's in the editor, and never take the place of one. */
export class AgentBreakpoints {
  readonly #state: vscode.Memento;
  #added: vscode.SourceBreakpoint[] = [];

  constructor(state: vscode.Memento) {
    this.#state = state;
  }

  /** Gives the number of `setBreakpoints` requests that this makes VS Code send to each adapter. */
  async replace(wanted: Breakpoint[]): Promise<number> {
    const kept = this.#added.filter((each) => wanted.some((breakpoint) => serves(each, breakpoint)));
    const removed = this.#added.filter((each) => !kept.includes(each));
    const standing = sourceBreakpoints().filter((each) => !removed.includes(each));
    const added: vscode.SourceBreakpoint[] = [];
    for (const breakpoint of wanted) {
      const others = [...standing, ...added];
      if (!others.some((each) => serves(each, breakpoint))) added.push(create(breakpoint, others));
    }
    this.#added = [...kept, ...added];
    if (removed.length > 0) vscode.debug.removeBreakpoints(removed);
    if (added.length > 0) {
      vscode.debug.addBreakpoints(added);
      await rememberBreakpoints(this.#state, added);
    }
    return countFiles(removed) + countFiles(added);
  }

  clear(): void {
    if (this.#added.length > 0) vscode.debug.removeBreakpoints(this.#added);
    this.#added = [];
  }

  has(breakpoint: Breakpoint): boolean {
    return this.#added.some((each) => serves(each, breakpoint));
  }

  /** Whether only the user has a breakpoint here. */
  isUsers(path: string, line: number): boolean {
    const here = sourceBreakpoints().filter((each) => each.enabled && isAt(each, { path, line }));
    return here.length > 0 && !here.some((each) => this.#added.includes(each));
  }
}

function sourceBreakpoints(): vscode.SourceBreakpoint[] {
  return vscode.debug.breakpoints.filter((each) => each instanceof vscode.SourceBreakpoint);
}

function isAt({ location: { uri, range } }: vscode.SourceBreakpoint, { path, line }: Breakpoint): boolean {
  return range.start.line === line - 1 && canonicalPath(uri.fsPath) === canonicalPath(path);
}

function serves(standing: vscode.SourceBreakpoint, wanted: Breakpoint): boolean {
  const { enabled, condition, hitCondition, logMessage } = standing;
  const stops = enabled && !hitCondition && !logMessage;
  return stops && (condition || undefined) === wanted.condition && isAt(standing, wanted);
}

/** Of two breakpoints at one position VS Code drops one, so ours moves along a line that has some. */
function create(wanted: Breakpoint, others: vscode.SourceBreakpoint[]): vscode.SourceBreakpoint {
  const taken = others.filter((each) => isAt(each, wanted)).map(({ location }) => location.range.start.character);
  let character = 0;
  while (taken.includes(character)) character++;
  const position = new vscode.Position(wanted.line - 1, character);
  return new vscode.SourceBreakpoint(new vscode.Location(editorUri(wanted.path), position), true, wanted.condition);
}

function countFiles(breakpoints: vscode.SourceBreakpoint[]): number {
  return new Set(breakpoints.map(({ location }) => location.uri.toString())).size;
}
