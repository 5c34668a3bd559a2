"""The suite skips what a dialect does not claim. This claims what SQLite has."""

from sqlalchemy.testing import exclusions
from sqlalchemy.testing.requirements import SuiteRequirements

CLAIMED = """
    autocommit check_constraint_reflection computed_columns computed_columns_default_persisted
    computed_columns_reflect_persisted computed_columns_stored computed_columns_virtual
    cross_schema_fk_reflection ctes ctes_on_dml ctes_with_update_delete date_historic
    datetime_historic datetime_literals dbapi_lastrowid deferrable_fks except_
    foreign_key_constraint_option_reflection_ondelete
    foreign_key_constraint_option_reflection_onupdate
    implicitly_named_constraints indexes_with_expressions intersect isolation_level json_type
    json_array_indexes mod_operator_as_percent_sign nullsordering order_by_label_with_expression
    percent_schema_names reflects_pk_names regexp_match savepoints schemas server_defaults
    expression_server_defaults table_value_constructor temp_table_names temporary_views tuple_in
    unicode_ddl union views window_functions
""".split()


class Requirements(SuiteRequirements):
    def get_isolation_levels(self, config):
        return {"default": "SERIALIZABLE", "supported": ["SERIALIZABLE", "READ UNCOMMITTED"]}


for name in CLAIMED:
    setattr(Requirements, name, property(lambda self: exclusions.open()))
