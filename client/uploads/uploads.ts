/** `enableUploads`: Files and Blobs in the variables of `client.mutate`. */

import { type FileVariable, type Interceptor, uploadForm } from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import { bodyOf } from '../transport/requests.js';
import { sessionOf } from '../transport/session.js';
import type { Client, RequestOptions } from '../types.js';
import { findFiles } from './find-files.js';

const asMultipart =
  (files: FileVariable[]): Interceptor =>
  async (request, next) => {
    const headers = new Headers(request.headers);
    // The form brings its own, with the boundary.
    headers.delete('content-type');
    return next(new Request(request, { headers, body: uploadForm(await bodyOf(request), files) }));
  };

/** A mutation's options, with the files of its variables moved into a multipart request. */
export function withUploads<Options extends RequestOptions<Untyped>>(options: Options): Options {
  try {
    const [variables, files] = findFiles(options.variables);
    // Innermost, so that the app's interceptors see JSON, and each retry gets a form of its own.
    const interceptors = [...(options.interceptors ?? []), asMultipart(files)];
    return files.length > 0 ? { ...options, variables, interceptors } : options;
  } catch {
    // The variables are no JSON, which the call itself reports.
    return options;
  }
}

/** From now on, a mutation with files in its variables is sent as a multipart request. Returns the client. */
export function enableUploads(client: Client): Client {
  sessionOf(client).withUploads = withUploads;
  return client;
}
