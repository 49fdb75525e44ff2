"""Malvar, He and Cutler's linear filters: bilinear interpolation, corrected by the Laplacian of the measured colour."""

from demosaic.methods.shared.differences import green_from
from demosaic.planes import BLUE, CORNERS, OPPOSITE, RED, Grid, H, Offset, Plane, Rgb, Site, V, total


def interpolate(mosaic: Grid) -> Rgb:
    def pair(site: Site, axis: Offset, away: int) -> Plane:
        m = mosaic.line(site, axis)
        return m(-away) + m(away)

    def ring(site: Site, away: int) -> Plane:
        return pair(site, H, away) + pair(site, V, away)

    def color(own: Site) -> Grid:
        def at(site: Site) -> Plane:
            centre, corners = mosaic[site], total(mosaic.around(site, CORNERS))
            if site == own:
                return centre
            if site == OPPOSITE[own]:
                return (6 * centre + 2 * corners - 1.5 * ring(site, 2)) * (1 / 8)
            towards, across = (H, V) if site[0] == own[0] else (V, H)
            curvature = 5 * centre - pair(site, towards, 2) - corners + 0.5 * pair(site, across, 2)
            return (4 * pair(site, towards, 1) + curvature) * (1 / 8)

        return mosaic.by_site(at)

    green = green_from(mosaic, lambda site: (4 * mosaic[site] + 2 * ring(site, 1) - ring(site, 2)) * (1 / 8))
    return Rgb(color(RED), green, color(BLUE))
