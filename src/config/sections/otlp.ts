import { z } from "zod";

const attributes = z.array(z.string().trim().min(1, "must not be empty")).default([]);

export const otlpSection = z
  .strictObject({
    translation_strategy: z
      .enum([
        "UnderscoreEscapingWithSuffixes",
        "UnderscoreEscapingWithoutSuffixes",
        "NoUTF8EscapingWithSuffixes",
        "NoTranslation",
      ])
      .default("UnderscoreEscapingWithSuffixes")
      .describe("Whether dots and the like become underscores, and whether names get their unit and `_total`."),
    promote_resource_attributes: attributes.describe("Resource attributes that become labels of every series."),
    promote_all_resource_attributes: z.boolean().default(false).describe("Promotes all that are not ignored."),
    ignore_resource_attributes: attributes.describe("Exceptions to `promote_all_resource_attributes`."),
    keep_identifying_resource_attributes: z
      .boolean()
      .default(false)
      .describe("Keeps `service.name`, `service.namespace` and `service.instance.id` in `target_info`."),
    promote_scope_metadata: z
      .boolean()
      .default(false)
      .describe("Adds the scope's name, version, schema URL and attributes as `otel_scope_` labels."),
    convert_histograms_to_nhcb: z
      .boolean()
      .default(false)
      .describe("Makes a histogram with explicit bounds a native histogram with custom buckets."),
    label_name_underscore_sanitization: z
      .boolean()
      .default(true)
      .describe("Puts `key` before a label name that starts with one underscore."),
    label_name_preserve_multiple_underscores: z
      .boolean()
      .default(true)
      .describe("If false, a run of underscores in a label name becomes one."),
  })
  .refine((otlp) => !otlp.promote_all_resource_attributes || otlp.promote_resource_attributes.length === 0, {
    path: ["promote_resource_attributes"],
    error: "cannot be given with promote_all_resource_attributes: remove one of them",
  })
  .refine((otlp) => otlp.promote_all_resource_attributes || otlp.ignore_resource_attributes.length === 0, {
    path: ["ignore_resource_attributes"],
    error: "needs promote_all_resource_attributes: true",
  });
