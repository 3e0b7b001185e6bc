package org.mcvideo.xml.body;

import jakarta.xml.bind.annotation.XmlAttribute;
import jakarta.xml.bind.annotation.XmlElement;
import jakarta.xml.bind.annotation.XmlRootElement;
import jakarta.xml.bind.annotation.XmlType;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The coordinate of a location-info Report (TS 24.281 F.3), if the body has one. */
public record LocationReport(Optional<Location> location, boolean emergency) {
  static final String NAMESPACE = "urn:3gpp:ns:mcvideoLocationInfo:1.0";
  private static final Jaxb<Root> XML = new Jaxb<>(Root.class, NAMESPACE, "location-info");

  public static LocationReport read(byte[] content) {
    ReportXml report = XML.read(content).report;
    Coordinate coordinate = report.current.coordinate;
    boolean emergency = "Emergency".equals(report.type);
    return new LocationReport(
        Optional.ofNullable(coordinate)
            .map(c -> Location.fromThreeBytes(c.latitude.value(), c.longitude.value())),
        emergency);
  }

  public byte[] write() {
    var root = new Root();
    root.report.type = emergency ? "Emergency" : "NonEmergency";
    location.ifPresent(
        point -> {
          var coordinate = new Coordinate();
          coordinate.longitude.threebytes = Integer.toString(point.longitudeBytes());
          coordinate.latitude.threebytes = Integer.toString(point.latitudeBytes());
          root.report.current.coordinate = coordinate;
        });
    return XML.write(root);
  }

  @XmlRootElement(name = "location-info", namespace = NAMESPACE)
  @XmlType(namespace = NAMESPACE)
  static final class Root {
    @XmlElement(name = "Report")
    ReportXml report = new ReportXml();
  }

  @XmlType(namespace = NAMESPACE)
  static final class ReportXml {
    @XmlAttribute(name = "ReportType")
    @Nullable String type;

    @XmlElement(name = "CurrentLocation")
    Current current = new Current();
  }

  @XmlType(namespace = NAMESPACE)
  static final class Current {
    @XmlElement(name = "CurrentCoordinate")
    @Nullable Coordinate coordinate;
  }

  @XmlType(namespace = NAMESPACE)
  static final class Coordinate {
    @XmlElement Angle longitude = new Angle();
    @XmlElement Angle latitude = new Angle();
  }

  @XmlType(namespace = NAMESPACE)
  static final class Angle {
    @XmlAttribute String type = "Normal";
    @XmlElement String threebytes = "";

    int value() {
      String digits = threebytes.strip();
      if (!digits.matches("\\d{1,8}") || Integer.parseInt(digits) > 0xFFFFFF) {
        throw new XmlBodyException("a coordinate is not a number from 0 to 16777215");
      }
      return Integer.parseInt(digits);
    }
  }
}
