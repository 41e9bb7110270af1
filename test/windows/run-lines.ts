// Runs on Windows: gives each line of lines.json to the shell that the argument names, and prints their outputs.
import { readFileSync } from 'node:fs';
import { describeShell, shellProgram } from '../../src/system/process/shell.ts';
import { startCommand } from '../../src/workspace/commands/command.ts';

const outputs: string[] = [];
for (const line of JSON.parse(readFileSync('lines.json', 'utf8'))) {
  let output = '';
  const program = shellProgram(describeShell(process.argv[2]), line);
  const command = await startCommand({ program, cwd: '.', env: process.env, onData: (text) => (output += text) });
  await command.wait();
  outputs.push(output);
}
console.log(JSON.stringify(outputs));
