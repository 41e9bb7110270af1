import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { plainWorkspace } from '../../src/workspace/plain-workspace.ts';
import { commitAll } from '../support/git.ts';
import { median, ms, type Row, timed } from './report.ts';

const [SOURCES, DEPENDENCIES, IN_A_FOLDER, ROUNDS] = [1000, 20_000, 10, 5];

function fill(top: string, files: number) {
  for (let index = 0; index < files; index++) {
    const folder = join(top, `part-${Math.floor(index / IN_A_FOLDER)}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${index}.js`), `// ${index}\n`.repeat(800));
  }
}

export async function measureWorktrees({ scratch }): Promise<Row[]> {
  const [project, plain] = ['project', 'plain'].map((name) => join(scratch, name));
  fill(join(project, 'src'), SOURCES);
  fill(join(project, 'node_modules'), DEPENDENCIES);
  writeFileSync(join(project, '.gitignore'), 'node_modules\n');
  commitAll(project);
  const workspace = plainWorkspace({ PATH: process.env.PATH, HOME: join(scratch, 'home') }, async () => []);
  const times = { ours: [], cp: [] };
  for (let round = 0; round < ROUNDS; round++) {
    let worktree;
    const makeReady = async () => {
      worktree = workspace.worktrees.open(await workspace.worktrees.create(project));
      const problems = await worktree.supply();
      if (problems.length > 0) throw new Error(problems.join('\n'));
    };
    times.ours.push(await timed(makeReady));
    await worktree.remove();
    times.cp.push(await timed(() => execFileSync('cp', ['-a', project, plain])));
    rmSync(plain, { recursive: true });
  }
  await workspace.dispose();
  const [ours, cp] = [median(times.ours), median(times.cp)];
  const measure = 'A worktree with its dependencies, times `cp -a` of the project';
  return [{ measure, value: ours / cp, atMost: 1.5, detail: `${ms(ours)} against ${ms(cp)}` }];
}
