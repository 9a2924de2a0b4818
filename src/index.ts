export default {
  fetch: () => Response.json({ alive: true }),
} satisfies ExportedHandler;
