package org.mcvideo.xml.body;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.time.temporal.ChronoUnit;
import java.util.Optional;
import javax.xml.XMLConstants;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.parsers.ParserConfigurationException;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.Node;
import org.xml.sax.SAXException;

/**
 * The time of a location report: locTimestamp in the anyExt of CurrentLocation, as TS 24.379 F.3
 * has it for MCPTT. Everything else in the report is kept.
 */
public final class LocationTimestamp {
  private static final String NAMESPACE = LocationReport.NAMESPACE;
  private static final String NAME = "locTimestamp";

  private LocationTimestamp() {}

  public static Optional<Instant> read(byte[] report) {
    try {
      return parse(report)
          .flatMap(document -> first(document, NAME))
          .map(stamp -> OffsetDateTime.parse(stamp.getTextContent().strip()).toInstant());
    } catch (DateTimeParseException e) {
      return Optional.empty();
    }
  }

  /** A report that has a time of its own, or cannot be read, is returned as it is. */
  public static byte[] add(byte[] report, Instant time) {
    Optional<Element> current =
        parse(report)
            .filter(document -> first(document, NAME).isEmpty())
            .flatMap(document -> first(document, "CurrentLocation"));
    if (current.isEmpty()) {
      return report;
    }
    append(extensionOf(current.get()), NAME)
        .setTextContent(time.truncatedTo(ChronoUnit.SECONDS).toString());
    var out = new ByteArrayOutputStream();
    try {
      TransformerFactory.newDefaultInstance()
          .newTransformer()
          .transform(new DOMSource(current.get().getOwnerDocument()), new StreamResult(out));
    } catch (TransformerException e) {
      return report;
    }
    return out.toByteArray();
  }

  private static Element extensionOf(Element parent) {
    for (Node child = parent.getFirstChild(); child != null; child = child.getNextSibling()) {
      if (child instanceof Element element && "anyExt".equals(element.getLocalName())) {
        return element;
      }
    }
    return append(parent, "anyExt");
  }

  private static Element append(Element parent, String name) {
    Element child = parent.getOwnerDocument().createElementNS(NAMESPACE, name);
    child.setPrefix(parent.getPrefix());
    parent.appendChild(child);
    return child;
  }

  private static Optional<Element> first(Document document, String name) {
    return Optional.ofNullable((Element) document.getElementsByTagNameNS(NAMESPACE, name).item(0));
  }

  private static Optional<Document> parse(byte[] report) {
    try {
      LocationReport.read(report); // It applies the limits on depth and size.
      DocumentBuilderFactory factory = DocumentBuilderFactory.newDefaultNSInstance();
      factory.setFeature(XMLConstants.FEATURE_SECURE_PROCESSING, true);
      factory.setFeature("http://apache.org/xml/features/disallow-doctype-decl", true);
      return Optional.of(factory.newDocumentBuilder().parse(new ByteArrayInputStream(report)));
    } catch (XmlBodyException | ParserConfigurationException | SAXException | IOException e) {
      return Optional.empty();
    }
  }
}
