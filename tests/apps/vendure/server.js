/** Vendure as it comes, on loopback, with SQLite in memory. It serves the built app, and tells its parent its port. */

import express from 'express';

process.env.VENDURE_DISABLE_TELEMETRY = 'true';
const { bootstrap, DefaultLogger, LogLevel } = await import('@vendure/core');

const app = await bootstrap({
  apiOptions: {
    hostname: '127.0.0.1',
    port: 0,
    middleware: [{ route: '/', handler: express.static('dist'), beforeListen: true }],
  },
  authOptions: {
    tokenMethod: 'cookie',
    cookieOptions: { secret: crypto.randomUUID() },
    superadminCredentials: { identifier: 'auditor', password: process.env.AUDITOR_PASSWORD },
  },
  dbConnectionOptions: { type: 'sqljs', synchronize: true },
  paymentOptions: { paymentMethodHandlers: [] },
  logger: new DefaultLogger({ level: LogLevel.Error }),
});
process.send(app.getHttpServer().address().port);
process.on('disconnect', () => process.exit());
