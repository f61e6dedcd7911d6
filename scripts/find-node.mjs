/** Finds a Node that the tools run on, or installs one into .toolchain/. */

import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isExecutable, onPath } from './programs.mjs';

const WANTED = 'Node 24.11 or a later 24, or Node 26 or later';

/** @param {string} path */
function isNewEnough(path) {
  if (!isExecutable(path)) return false;
  const { stdout } = spawnSync(path, ['--version'], { encoding: 'utf8' });
  const [major = 0, minor = 0] = String(stdout).slice(1).split('.').map(Number);
  // vitest and tsdown do not support 25.
  return (major === 24 && minor >= 11) || major >= 26;
}

function fromVersionManagers() {
  const home = homedir();
  const layouts = [
    { folder: join(process.env.NVM_DIR ?? join(home, '.nvm'), 'versions/node'), program: 'bin/node' },
    { folder: join(home, '.local/share/fnm/node-versions'), program: 'installation/bin/node' },
    { folder: join(home, '.local/share/mise/installs/node'), program: 'bin/node' },
    { folder: join(home, '.asdf/installs/nodejs'), program: 'bin/node' },
    { folder: join(home, '.volta/tools/image/node'), program: 'bin/node' },
  ];
  return layouts.flatMap(({ folder, program }) =>
    existsSync(folder) ? readdirSync(folder).map((version) => join(folder, version, program)) : [],
  );
}

/** @param {string} root The repository. */
export function findOrInstallNode(root) {
  const chosen = process.env.GQLBOX_NODE;
  if (chosen) {
    if (isNewEnough(chosen)) return chosen;
    throw new Error(`GQLBOX_NODE is "${chosen}", which is not ${WANTED}.`);
  }
  const prefix = join(root, '.toolchain', 'node');
  const own = join(prefix, process.platform === 'win32' ? 'node.exe' : 'bin/node');
  const found = [process.execPath, own, ...onPath('node'), ...fromVersionManagers()].find(isNewEnough);
  if (found) return found;

  const [micromamba] = onPath('micromamba');
  if (micromamba) {
    console.error(`Node ${process.version} is too old. Installing Node 24 from conda-forge into ${prefix}.`);
    const args = ['create', '--yes', '--quiet', '--prefix', prefix, '-c', 'conda-forge', 'nodejs=24'];
    spawnSync(micromamba, args, { stdio: ['ignore', process.stderr, process.stderr] });
    if (isNewEnough(own)) return own;
  }
  throw new Error(
    `gqlbox's tools need ${WANTED}; this is ${process.version}` +
      `${micromamba ? ', and micromamba could not install one' : ''}.\n` +
      'Install Node 24 (https://nodejs.org/en/download, or `nvm install 24`) and run this command again.\n' +
      'If it is installed already, set GQLBOX_NODE to its executable.',
  );
}
