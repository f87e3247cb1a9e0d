// What every connection is told, so that values read the same whatever the server's defaults.
export const POSTGRES_SESSION = "set time zone 'UTC'; set datestyle = 'ISO'";
export const MYSQL_SESSION = "set time_zone = '+00:00'";
export const SQLITE_SESSION = 'pragma foreign_keys = on';
