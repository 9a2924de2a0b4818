/** What the translation reads of the configuration's `otlp` section, under Prometheus's names. */
export interface OtlpSettings {
  translation_strategy: string;
  promote_resource_attributes: string[];
  promote_all_resource_attributes: boolean;
  ignore_resource_attributes: string[];
  keep_identifying_resource_attributes: boolean;
  promote_scope_metadata: boolean;
  convert_histograms_to_nhcb: boolean;
  label_name_underscore_sanitization: boolean;
  label_name_preserve_multiple_underscores: boolean;
}
